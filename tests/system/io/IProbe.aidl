/** A service that uses its devices well and badly, on request. */
interface IProbe {
    const int WINDOW = 0;
    const int PRIVATE = 1;
    const int LOCKED = 2;

    void seal(String text);
    String unseal();

    /** These two use no encryption. */
    void writeSector(long sector, in byte[] data);
    void sendFrame(in byte[] data);

    /** Has the host write a sector of `filler` from a buffer in that kind of memory. */
    boolean writeFrom(int memory, long sector, int filler);
}
