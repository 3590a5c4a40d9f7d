// Items sold by country each minute and overall each five, and the two longest transactions.
package peers;

import static peers.JsonLines.escaped;

import java.io.File;
import java.time.Duration;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.Collector;

final class CartAnalytics {
  private static final TumblingEventTimeWindows MINUTE = TumblingEventTimeWindows.of(Duration.ofMinutes(1));
  private static final TumblingEventTimeWindows FIVE_MINUTES =
      TumblingEventTimeWindows.of(Duration.ofMinutes(5));
  /** A name, the start of a window and a number. */
  private static final TypeInformation<Tuple3<String, Long, Long>> ROW =
      Types.TUPLE(Types.STRING, Types.LONG, Types.LONG);

  static void build(StreamExecutionEnvironment env, Options options) {
    DataStream<Carts.Cart> carts = Carts.invented(env, options);
    write(carts, Transactions.of(carts), options);
  }

  static void buildWithWindows(StreamExecutionEnvironment env, Options options) {
    DataStream<Carts.Cart> carts = Carts.invented(env, options);
    write(carts, Transactions.byWindows(carts), options);
  }

  private static void write(
      DataStream<Carts.Cart> carts, DataStream<Tuple2<String, Long>> transactions, Options options) {
    File output = options.file("--output");

    var perCountry = itemsPerCountry(carts);
    JsonLines.write(
        perCountry,
        new File(output, "per-country"),
        row -> "{\"country\":\"" + escaped(row.f0) + "\",\"start\":" + row.f1 + ",\"items\":" + row.f2 + "}\n");
    JsonLines.write(
        itemsOverall(perCountry),
        new File(output, "overall"),
        row -> "{\"start\":" + row.f0 + ",\"items\":" + row.f1 + "}\n");
    JsonLines.write(
        longest(transactions),
        new File(output, "longest"),
        row ->
            "{\"transactionId\":\"" + escaped(row.f0) + "\",\"start\":" + row.f1
                + ",\"durationMs\":" + row.f2 + "}\n");
  }

  private static DataStream<Tuple3<String, Long, Long>> itemsPerCountry(DataStream<Carts.Cart> carts) {
    DataStream<Tuple2<String, Integer>> sales =
        carts.flatMap(CartAnalytics::sale, Types.TUPLE(Types.STRING, Types.INT));
    return Exchange.keyBy(sales, sale -> sale.f0, Types.STRING)
        .window(MINUTE)
        .reduce(
            (a, b) -> Tuple2.of(a.f0, a.f1 + b.f1),
            (country, window, sums, out) ->
                out.collect(Tuple3.of(country, window.getStart(), (long) sums.iterator().next().f1)),
            ROW);
  }

  /** Each exchange gets only what its branch needs, which is less than a trimmed cart. */
  private static void sale(Carts.Cart cart, Collector<Tuple2<String, Integer>> out) {
    if (!cart.transactionCompleted()) return;
    int items = 0;
    for (Carts.Item item : cart.items()) items += item.quantity();
    out.collect(Tuple2.of(cart.country(), items));
  }

  private static DataStream<Tuple2<Long, Long>> itemsOverall(DataStream<Tuple3<String, Long, Long>> perCountry) {
    return perCountry
        .map(row -> row.f2, Types.LONG)
        .windowAll(FIVE_MINUTES)
        .reduce(
            Long::sum,
            (window, sums, out) -> out.collect(Tuple2.of(window.getStart(), sums.iterator().next())),
            Types.<Tuple2<Long, Long>>TUPLE(Types.LONG, Types.LONG));
  }

  private static DataStream<Tuple3<String, Long, Long>> longest(DataStream<Tuple2<String, Long>> transactions) {
    var list = Types.LIST(transactions.getType());
    return transactions
        .windowAll(FIVE_MINUTES)
        .aggregate(
            new TwoLongest(),
            (window, results, out) -> {
              for (var one : results.iterator().next()) out.collect(Tuple3.of(one.f0, window.getStart(), one.f1));
            },
            list,
            ROW);
  }
}
