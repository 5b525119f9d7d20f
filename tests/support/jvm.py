"""Options for the tests' JVMs."""

# Short-lived JVMs start much sooner without the optimising compiler and the parallel collector.
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
