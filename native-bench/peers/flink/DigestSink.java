// Each subtask prints the number of its rows and the sum of their digests, as digest.ts does.
package peers;

import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

record DigestSink<T>(Measure<T> digestOf) implements Sink<T> {
  /** Folds the values' low 32 bits, in order. */
  static int mix(long a, long b, long c) {
    return mix(mix(mix(0, a), b), c);
  }

  static int mix(long a, long b, long c, long d) {
    return mix(mix(a, b, c), d);
  }

  private static int mix(int hash, long value) {
    int mixed = (hash ^ (int) value) * 0x9e3779b1;
    return mixed ^ (mixed >>> 15);
  }

  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    return new SinkWriter<>() {
      private long rows;
      private int digest;

      @Override
      public void write(T row, Context context) {
        rows++;
        digest += (int) digestOf.of(row);
      }

      @Override
      public void flush(boolean isEnd) {
        if (!isEnd) return;
        Progress.sinkEnded();
        System.out.println("{\"rows\":" + rows + ",\"digest\":" + digest + "}");
      }

      @Override
      public void close() {}
    };
  }
}
