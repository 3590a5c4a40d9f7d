// Who sells in category 10, in Oregon, Idaho or California.
package peers;

import static peers.DigestSink.mix;

import java.util.Set;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

public final class Q3 {
  public record Row(String name, String city, String state, int auction) {}

  /** Id, name, city and state. */
  private static final TypeInformation<Tuple4<Integer, String, String, String>> SELLER =
      Types.TUPLE(Types.INT, Types.STRING, Types.STRING, Types.STRING);
  /** Seller and id. */
  private static final TypeInformation<Tuple2<Integer, Integer>> AUCTION = Types.TUPLE(Types.INT, Types.INT);

  private static final OutputTag<Tuple2<Integer, Integer>> AUCTIONS = new OutputTag<>("auctions", AUCTION);

  static void build(StreamExecutionEnvironment env, Options options) {
    // With a side output each event passes one operator; with two filters it would pass both.
    var sellers = Nexmark.events(env, options).process(new Split(), SELLER);
    sellers
        .connect(sellers.getSideOutput(AUCTIONS))
        .keyBy(seller -> seller.f0, auction -> auction.f0, Types.INT)
        .process(new Join())
        .sinkTo(
            new DigestSink<>(
                row -> mix(row.name().hashCode(), row.city().hashCode(), row.state().hashCode(), row.auction())));
  }

  private static final class Split
      extends ProcessFunction<Nexmark.Event, Tuple4<Integer, String, String, String>> {
    private static final Set<String> STATES = Set.of("OR", "ID", "CA");

    @Override
    public void processElement(
        Nexmark.Event event, Context context, Collector<Tuple4<Integer, String, String, String>> out) {
      if (event instanceof Nexmark.Person person && STATES.contains(person.state)) {
        out.collect(Tuple4.of(person.id, person.name, person.city, person.state));
      } else if (event instanceof Nexmark.Auction auction && auction.category == 10) {
        context.output(AUCTIONS, Tuple2.of(auction.seller, auction.id));
      }
    }
  }

  private static final class Join
      extends KeyedCoProcessFunction<
          Integer, Tuple4<Integer, String, String, String>, Tuple2<Integer, Integer>, Row> {
    private transient ValueState<Tuple4<Integer, String, String, String>> known;
    private transient ListState<Integer> waiting;

    @Override
    public void open(OpenContext context) {
      known = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", SELLER));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.INT));
    }

    @Override
    public void processElement1(
        Tuple4<Integer, String, String, String> seller, Context context, Collector<Row> out) throws Exception {
      known.update(seller);
      for (int auction : waiting.get()) out.collect(new Row(seller.f1, seller.f2, seller.f3, auction));
      waiting.clear();
    }

    @Override
    public void processElement2(Tuple2<Integer, Integer> auction, Context context, Collector<Row> out)
        throws Exception {
      var seller = known.value();
      if (seller == null) waiting.add(auction.f1);
      else out.collect(new Row(seller.f1, seller.f2, seller.f3, auction.f1));
    }
  }
}
