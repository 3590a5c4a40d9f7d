// The records of the keyed sum, bit for bit those of src/bench/workload.ts: a user and a delta.
package peers;

import java.util.stream.IntStream;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;

final class Changes implements Generator.Records<Tuple2<String, Integer>> {
  /** Tuples cross an exchange without the reflection that POJOs need. */
  static final TypeInformation<Tuple2<String, Integer>> TYPE = Types.TUPLE(Types.STRING, Types.INT);

  private final int keys;
  /** Made where the source runs, to keep it out of the job graph. */
  private transient String[] users;

  Changes(int keys) {
    this.keys = keys;
  }

  @Override
  public Tuple2<String, Integer> at(long index) {
    int bits = (int) index * 0x9e3779b1;
    bits = ((bits ^ (bits >>> 15)) * 0x85ebca6b) >>> 1;
    return Tuple2.of(user(bits % keys), (bits >>> 21) - 400);
  }

  String user(int number) {
    if (users == null) users = IntStream.range(0, keys).mapToObj(i -> "user-" + i).toArray(String[]::new);
    return users[number];
  }
}
