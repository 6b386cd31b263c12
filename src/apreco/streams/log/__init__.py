"""Apache Kafka and the embedded journal behind one small interface."""
