interface IEcho {
    long echo(long value);

    /** Returns the number of bytes. */
    int take(in byte[] bytes);

    /** Measures locking and unlocking a window page, and logs the rows. */
    void measureLocks(boolean tracing);
}
