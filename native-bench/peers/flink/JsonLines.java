// Writes rows through the exactly-once FileSink, and commits a file at each checkpoint.
package peers;

import com.fasterxml.jackson.core.io.JsonStringEncoder;
import java.io.File;
import java.io.Serializable;
import java.nio.charset.StandardCharsets;
import org.apache.flink.api.common.serialization.Encoder;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

final class JsonLines {
  /** Gives a row's JSON, with its line break. */
  interface Line<T> extends Serializable {
    String of(T row);
  }

  static <T> void write(DataStream<T> rows, File folder, Line<T> line) {
    Encoder<T> encoder = (row, out) -> out.write(line.of(row).getBytes(StandardCharsets.UTF_8));
    FileSink<T> sink =
        FileSink.forRowFormat(Path.fromLocalFile(folder), encoder)
            // The default would format the date for every row.
            .withBucketAssigner(new BasePathBucketAssigner<>())
            .withRollingPolicy(OnCheckpointRollingPolicy.build())
            .build();
    // At the rows' own parallelism, all of it stays in their chain.
    rows.transform("end", rows.getType(), new EndReporter<>())
        .setParallelism(rows.getParallelism())
        .sinkTo(sink)
        .setParallelism(rows.getParallelism());
  }

  /** What goes between the quotes. Few texts need escapes, so the rest are not copied. */
  static String escaped(String text) {
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (c < ' ' || c == '"' || c == '\\') {
        return new String(JsonStringEncoder.getInstance().quoteAsString(text));
      }
    }
    return text;
  }

  /** FileSink has no hook for the end of its input. */
  private static final class EndReporter<T> extends AbstractStreamOperator<T>
      implements OneInputStreamOperator<T, T> {
    @Override
    public void processElement(StreamRecord<T> record) {
      output.collect(record);
    }

    @Override
    public void finish() {
      Progress.sinkEnded();
    }
  }
}
