/** The smallest useful service. */
interface IAdder {
    const int OVERFLOW = 1;
    const int BAD_CHALLENGE = 2;
    const int NO_TOKEN = 3;

    long add(long a, long b);

    /** A CCA attestation token over a challenge of 64 bytes. */
    byte[] attest(in byte[] challenge);
}
