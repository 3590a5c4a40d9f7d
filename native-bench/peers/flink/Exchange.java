// Keys a stream. Flink serializes at every keyBy, even when there is only one subtask to send to.
package peers;

import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.datastream.KeyedStream;

final class Exchange {
  /** For parallelism 1 only: chains the keyed operator to its input, through an experimental API. */
  static boolean isSkipped;

  static <T, K> KeyedStream<T, K> keyBy(DataStream<T> stream, KeySelector<T, K> key, TypeInformation<K> type) {
    return isSkipped ? DataStreamUtils.reinterpretAsKeyedStream(stream, key, type) : stream.keyBy(key, type);
  }
}
