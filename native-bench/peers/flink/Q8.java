// People who register and open an auction within one window of ten seconds.
package peers;

import static peers.DigestSink.mix;

import java.time.Duration;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

public final class Q8 {
  public record Row(int id, String name, long start) {}

  /** Id, name (empty until the person is seen) and whether they sell. */
  private static final TypeInformation<Tuple3<Integer, String, Boolean>> SIGHTING =
      Types.TUPLE(Types.INT, Types.STRING, Types.BOOLEAN);

  static void build(StreamExecutionEnvironment env, Options options) {
    var sightings = Nexmark.timedEvents(env, options).flatMap(Q8::sighting, SIGHTING);
    Exchange.keyBy(sightings, sighting -> sighting.f0, Types.INT)
        .window(TumblingEventTimeWindows.of(Duration.ofSeconds(10)))
        .reduce(Q8::merge, Q8::newSeller, Types.POJO(Row.class))
        .sinkTo(new DigestSink<>(row -> mix(row.id(), row.name().hashCode(), row.start())));
  }

  private static void sighting(Nexmark.Event event, Collector<Tuple3<Integer, String, Boolean>> out) {
    if (event instanceof Nexmark.Person person) out.collect(Tuple3.of(person.id, person.name, false));
    else if (event instanceof Nexmark.Auction auction) out.collect(Tuple3.of(auction.seller, "", true));
  }

  private static Tuple3<Integer, String, Boolean> merge(
      Tuple3<Integer, String, Boolean> a, Tuple3<Integer, String, Boolean> b) {
    if (a.f1.isEmpty()) a.f1 = b.f1;
    a.f2 |= b.f2;
    return a;
  }

  private static void newSeller(
      Integer id, TimeWindow window, Iterable<Tuple3<Integer, String, Boolean>> merged, Collector<Row> out) {
    var person = merged.iterator().next();
    if (!person.f1.isEmpty() && person.f2) out.collect(new Row(id, person.f1, window.getStart()));
  }
}
