// Finds the completed transactions among carts: an id and a duration, dated at the completion.
package peers;

import java.io.IOException;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.util.Collector;

final class Transactions {
  private static final long SILENCE_MS = 60_000;
  private static final long NEVER = Long.MIN_VALUE;

  static DataStream<Tuple2<String, Long>> of(DataStream<Carts.Cart> carts) {
    // The time travels as the record's timestamp.
    DataStream<Tuple2<String, Boolean>> steps =
        carts.map(
            cart -> Tuple2.of(cart.transactionId(), cart.transactionCompleted()),
            Types.TUPLE(Types.STRING, Types.BOOLEAN));
    return backdated(Exchange.keyBy(steps, step -> step.f0, Types.STRING).process(new Completions()));
  }

  static DataStream<Tuple2<String, Long>> byWindows(DataStream<Carts.Cart> carts) {
    DataStream<Tuple2<String, Long>> steps =
        carts.map(
            cart -> Tuple2.of(cart.transactionId(), cart.transactionCompleted() ? cart.transactionTime() : NEVER),
            Types.TUPLE(Types.STRING, Types.LONG));
    return backdated(BuiltInWindows.completions(steps, SILENCE_MS));
  }

  private static DataStream<Tuple2<String, Long>> backdated(DataStream<Tuple3<String, Long, Long>> sessions) {
    return sessions.transform("backdate", Types.TUPLE(Types.STRING, Types.LONG), new Backdate());
  }

  /** Gives the id, the start and the completion. */
  private static final class Completions
      extends Sessions<String, Tuple2<String, Boolean>, Tuple3<String, Long, Long>> {
    Completions() {
      super(SILENCE_MS);
    }

    @Override
    public void processElement(
        Tuple2<String, Boolean> step, Context context, Collector<Tuple3<String, Long, Long>> out)
        throws IOException {
      long time = context.timestamp();
      add(time, time, step.f1 ? time : NEVER, context.timerService());
    }

    @Override
    long merge(long a, long b) {
      return Math.max(a, b);
    }

    @Override
    void emit(String id, long first, long last, long completedAt, Collector<Tuple3<String, Long, Long>> out) {
      if (completedAt != NEVER) out.collect(Tuple3.of(id, first, completedAt));
    }
  }

  /** A transaction is known only after a silent minute, so the watermark is held back by as much. */
  private static final class Backdate extends AbstractStreamOperator<Tuple2<String, Long>>
      implements OneInputStreamOperator<Tuple3<String, Long, Long>, Tuple2<String, Long>> {
    @Override
    public void processElement(StreamRecord<Tuple3<String, Long, Long>> record) {
      var session = record.getValue();
      output.collect(new StreamRecord<>(Tuple2.of(session.f0, session.f2 - session.f1), session.f2));
    }

    @Override
    public void processWatermark(Watermark watermark) throws Exception {
      long time = watermark.getTimestamp();
      super.processWatermark(time == Long.MAX_VALUE ? watermark : new Watermark(time - SILENCE_MS));
    }
  }
}
