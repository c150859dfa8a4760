/** Reaches every part of the runtime, and misbehaves in every way that it is told to. */
interface IUnruly {
    /** Of "code", "constant", "data", "stack", "scratch", "window" or "guard". */
    long addressOf(String place);
    int read(long address);
    void write(long address, int value);
    int jump(long address);

    int recurse(int depth);
    int useLargeFrame();
    void fillArray(int size);
    void abort(String why);
    void loop(boolean yielding);
    void powerOff();
    void hostCall(int imm, long a, long b, long c, long d);

    long windowAlloc(long size);
    void windowFree(long address, long size);
    boolean lock(long address, long size);
    boolean unlock(long address, long size);

    void log(String text);
    byte[] key(String label, int version);
    byte[] random(int size);
    long timesPi(long value);
    int setups();
}
