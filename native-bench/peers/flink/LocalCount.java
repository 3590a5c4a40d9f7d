// Counts keys before an exchange, as the local half of Flink SQL's local-global aggregation does.
package peers;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

final class LocalCount extends AbstractStreamOperator<Tuple3<Integer, Integer, Long>>
    implements OneInputStreamOperator<Integer, Tuple3<Integer, Integer, Long>> {
  /** A key has one slot, and sends on whatever it finds there. */
  private static final int SLOTS = 1 << 13;
  /** No tally spans two of these, so none spans two panes or two sessions. */
  private static final long SLICE_MS = SlidingCount.SLIDE_MS;

  private final int[] keys = new int[SLOTS];
  private final int[] counts = new int[SLOTS];
  private final long[] firsts = new long[SLOTS];
  private final long[] lasts = new long[SLOTS];
  private long slice;

  /** Gives tallies of a key, a count and the first time, dated at the last. */
  static DataStream<Tuple3<Integer, Integer, Long>> of(DataStream<Integer> keys) {
    return keys.transform("local count", Types.TUPLE(Types.INT, Types.INT, Types.LONG), new LocalCount());
  }

  @Override
  public void processElement(StreamRecord<Integer> record) {
    int key = record.getValue();
    long time = record.getTimestamp();
    if (time / SLICE_MS != slice) {
      flush();
      slice = time / SLICE_MS;
    }
    int slot = key & (SLOTS - 1);
    if (keys[slot] != key) send(slot);
    if (counts[slot]++ == 0) {
      keys[slot] = key;
      firsts[slot] = lasts[slot] = time;
    } else {
      firsts[slot] = Math.min(firsts[slot], time);
      lasts[slot] = Math.max(lasts[slot], time);
    }
  }

  @Override
  public void processWatermark(Watermark watermark) throws Exception {
    flush();
    super.processWatermark(watermark);
  }

  @Override
  public void prepareSnapshotPreBarrier(long checkpointId) {
    flush();
  }

  @Override
  public void finish() {
    flush();
  }

  private void flush() {
    for (int slot = 0; slot < SLOTS; slot++) send(slot);
  }

  private void send(int slot) {
    if (counts[slot] == 0) return;
    output.collect(new StreamRecord<>(Tuple3.of(keys[slot], counts[slot], firsts[slot]), lasts[slot]));
    counts[slot] = 0;
  }
}
