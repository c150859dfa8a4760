/** Takes and returns every type that a service can. */
interface IEveryType {
    const int LOWEST = -2147483648;

    int echoInt(int value);
    long echoLong(long value);
    boolean invert(boolean value);
    String echoString(String value);
    byte[] echoBytes(in byte[] value);
    long mix(boolean flag, long wide, String text, in byte[] data, int narrow);

    /** Fails with this code and message. */
    void fail(int code, String message);

    /** Returns the bytes as a C string, whatever they are. */
    String asString(in byte[] value);

    byte[] zeros(int size);
}
