/** Protected download: fetches a file that only this sandbox can decrypt, and keeps it sealed. */
interface IDownload {
    const int BAD_TRANSFER = 1;
    const int TOO_LARGE = 2;

    /** The public half of the key pair that the sandbox derives from its own secret. */
    byte[] publicKey();

    /** Fetches the file from `aster serve`, seals it on the disk, and returns its size. */
    long fetch();

    /** The SHA-256 of the file on the disk. It stands in for whatever a real service does with it. */
    byte[] digest();
}
