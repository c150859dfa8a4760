/** One-time passwords (RFC 6238 and RFC 4226) from secrets that never leave the sandbox. */
interface IOtp {
    const int BAD_SECRET = 1;
    const int BAD_ACCOUNT = 2;
    const int ACCOUNT_EXISTS = 3;
    const int NO_ACCOUNT = 4;
    const int BAD_TIME = 5;
    const int BAD_RECORD = 6;

    /** The secret is an otpauth:// address, as a QR code holds it, or base32. */
    void enrol(String account, String secret);

    /**
     * The code at a time, in seconds since 1970: a sandbox has no clock that it could trust.
     * A counter-based account ignores the time and gives its next code.
     */
    String code(String account, long time);

    void forget(String account);

    /** One name to a line. */
    String accounts();
}
