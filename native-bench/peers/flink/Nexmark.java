// Nexmark's events, bit for bit those of nexmark-events.ts.
package peers;

import static peers.Chance.below;
import static peers.Chance.oneOf;
import static peers.Chance.random;

import java.time.Instant;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

public final class Nexmark {
  /** Events never leave the source's chain: each query projects them first. */
  public static class Event {
    public long time;
  }

  public static final class Person extends Event {
    public int id;
    public String name, email, creditCard, city, state;
  }

  public static final class Auction extends Event {
    public int id, initialBid, reserve, seller, category;
    public String item, description;
    public long expires;
  }

  public static final class Bid extends Event {
    public int auction, bidder, price;
    public String channel, url;
  }

  private static final long OPENING = Instant.parse("2026-01-01T00:00:00Z").toEpochMilli();
  private static final int EVENTS_PER_MS = 100;
  private static final int ROUND = 50;
  private static final int AUCTIONS_PER_ROUND = 3;
  private static final int HOT_FOR = 100;
  private static final int OPEN_AUCTIONS = 100;
  private static final int ACTIVE_PEOPLE = 1000;
  private static final int LEAD = 10;
  private static final int TEXTS = 1000;

  private static final String[] STATES = {"AZ", "CA", "ID", "OR", "WA", "WY"};
  private static final String[] CITIES = {
    "Phoenix", "Los Angeles", "San Francisco", "Boise", "Portland", "Bend", "Redmond", "Seattle"
  };
  private static final String[] CHANNELS = {"web", "app", "mail", "partner"};
  private static final int[] DECADES = {1, 10, 100, 1000, 10_000, 100_000};
  private static final String[] NAMES = texts(i -> "Member " + i);
  private static final String[] EMAILS = texts(i -> "member" + i + "@example.com");
  private static final String[] CARDS = texts(i -> "4000 0000 0000 " + (1000 + i));
  private static final String[] ITEMS = texts(i -> "Item " + i);
  private static final String[] DESCRIPTIONS = texts(i -> "Item " + i + ", hardly used and in its first box");
  private static final String[] URLS = texts(i -> "https://example.com/items/" + i + "?from=search");

  static DataStream<Event> events(StreamExecutionEnvironment env, Options options) {
    return generator(options).in(env, Types.POJO(Event.class));
  }

  static DataStream<Event> timedEvents(StreamExecutionEnvironment env, Options options) {
    return generator(options).timed(event -> event.time, 0).in(env, Types.POJO(Event.class));
  }

  /** One operator filters and projects, since each link of a chain has its cost. */
  static <T> DataStream<T> bids(DataStream<Event> events, MapFunction<Bid, T> project, TypeInformation<T> type) {
    return events.flatMap(
        (event, out) -> {
          if (event instanceof Bid bid) out.collect(project.map(bid));
        },
        type);
  }

  private static Generator<Event> generator(Options options) {
    return Generator.of(Nexmark::event, options.number("--count"));
  }

  private static Event event(long index) {
    int round = (int) (index / ROUND);
    int place = (int) (index % ROUND);
    long time = OPENING + index / EVENTS_PER_MS;
    int seed = (int) index << 3;
    if (place > AUCTIONS_PER_ROUND) return bid(round, time, seed);
    return place == 0 ? person(round, time, seed) : auction(round, place, time, seed);
  }

  private static Person person(int id, long time, int seed) {
    int who = below(TEXTS, seed);
    Person person = new Person();
    person.id = id;
    person.name = NAMES[who];
    person.email = EMAILS[who];
    person.creditCard = CARDS[who];
    person.city = oneOf(CITIES, seed + 1);
    person.state = oneOf(STATES, seed + 2);
    person.time = time;
    return person;
  }

  private static Auction auction(int round, int place, long time, int seed) {
    int what = below(TEXTS, seed);
    Auction auction = new Auction();
    auction.id = AUCTIONS_PER_ROUND * round + place - 1;
    auction.item = ITEMS[what];
    auction.description = DESCRIPTIONS[what];
    auction.initialBid = price(seed + 1);
    auction.reserve = 2 * auction.initialBid;
    auction.expires = time + 1 + below(2000, seed + 3);
    auction.seller = below(4, seed + 4) > 0 ? hot(round) : recent(round, ACTIVE_PEOPLE, seed + 5);
    auction.category = 10 + below(5, seed + 6);
    auction.time = time;
    return auction;
  }

  private static Bid bid(int round, long time, int seed) {
    int lastAuction = AUCTIONS_PER_ROUND * (round + 1) - 1;
    int where = below(TEXTS, seed + 6);
    Bid bid = new Bid();
    bid.auction = below(2, seed) > 0 ? hot(lastAuction) : recent(lastAuction, OPEN_AUCTIONS, seed + 1);
    bid.bidder = below(4, seed + 2) > 0 ? hot(round) + 1 : recent(round, ACTIVE_PEOPLE, seed + 3);
    bid.price = price(seed + 4);
    bid.channel = CHANNELS[where % CHANNELS.length];
    bid.url = URLS[where];
    bid.time = time;
    return bid;
  }

  private static int hot(int last) {
    return last - last % HOT_FOR;
  }

  private static int recent(int last, int count, int seed) {
    int first = Math.max(last - count + 1, 0);
    return first + below(last - first + 1 + LEAD, seed);
  }

  private static int price(int seed) {
    int decade = DECADES[below(DECADES.length, seed)];
    // Straight in doubles: which way `below` would branch here is a matter of chance.
    return 100 * decade + (int) (random(seed + 1) * (900 * decade));
  }

  private static String[] texts(IntFunction<String> text) {
    return IntStream.range(0, TEXTS).mapToObj(text).toArray(String[]::new);
  }
}
