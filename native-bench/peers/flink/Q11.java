// How many bids each bidder makes in a session.
package peers;

import static peers.DigestSink.mix;

import java.io.IOException;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;

public final class Q11 {
  public record Row(int bidder, long start, long end, long bids) {}

  private static final long GAP_MS = 10_000;

  static void build(StreamExecutionEnvironment env, Options options) {
    write(Exchange.keyBy(bidders(env, options), bidder -> bidder, Types.INT).process(new OfBids()));
  }

  static void buildWithWindows(StreamExecutionEnvironment env, Options options) {
    write(BuiltInWindows.sessionCounts(bidders(env, options), GAP_MS));
  }

  static void buildCombined(StreamExecutionEnvironment env, Options options) {
    var tallies = LocalCount.of(bidders(env, options));
    write(Exchange.keyBy(tallies, tally -> tally.f0, Types.INT).process(new OfTallies()));
  }

  private static DataStream<Integer> bidders(StreamExecutionEnvironment env, Options options) {
    return Nexmark.bids(Nexmark.timedEvents(env, options), bid -> bid.bidder, Types.INT);
  }

  private static void write(DataStream<Row> rows) {
    rows.sinkTo(new DigestSink<>(row -> mix(row.bidder(), row.start(), row.end(), row.bids())));
  }

  private abstract static class Counting<T> extends Sessions<Integer, T, Row> {
    Counting() {
      super(GAP_MS);
    }

    @Override
    long merge(long a, long b) {
      return a + b;
    }

    @Override
    void emit(Integer bidder, long first, long last, long bids, Collector<Row> out) {
      out.collect(new Row(bidder, first, last + GAP_MS, bids));
    }
  }

  private static final class OfBids extends Counting<Integer> {
    @Override
    public void processElement(Integer bidder, Context context, Collector<Row> out) throws IOException {
      long time = context.timestamp();
      add(time, time, 1, context.timerService());
    }
  }

  private static final class OfTallies extends Counting<Tuple3<Integer, Integer, Long>> {
    @Override
    public void processElement(Tuple3<Integer, Integer, Long> tally, Context context, Collector<Row> out)
        throws IOException {
      add(tally.f2, context.timestamp(), tally.f1, context.timerService());
    }
  }
}
