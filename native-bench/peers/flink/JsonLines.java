// Writes rows through the exactly-once FileSink, and commits a file at each checkpoint.
package peers;

import com.fasterxml.jackson.core.io.JsonStringEncoder;
import java.io.File;
import java.io.Serializable;
import java.nio.charset.StandardCharsets;
import org.apache.flink.api.common.serialization.Encoder;
import org.apache.flink.api.common.typeinfo.Types;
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
    Encoder<String> encoder = (block, out) -> out.write(block.getBytes(StandardCharsets.UTF_8));
    FileSink<String> sink =
        FileSink.forRowFormat(Path.fromLocalFile(folder), encoder)
            .withBucketAssigner(new BasePathBucketAssigner<>())
            .withRollingPolicy(OnCheckpointRollingPolicy.build())
            .build();
    // At the rows' own parallelism, all of it stays in their chain.
    rows.transform("blocks", Types.STRING, new Blocks<>(line))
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

  /** Joins lines into blocks, because on a local disk FileSink makes a system call for each element. */
  private static final class Blocks<T> extends AbstractStreamOperator<String>
      implements OneInputStreamOperator<T, String> {
    private static final int BLOCK_CHARS = 1 << 15;

    private final Line<T> line;
    private final StringBuilder block = new StringBuilder();

    Blocks(Line<T> line) {
      this.line = line;
    }

    @Override
    public void processElement(StreamRecord<T> record) {
      if (block.append(line.of(record.getValue())).length() >= BLOCK_CHARS) flush();
    }

    @Override
    public void prepareSnapshotPreBarrier(long checkpointId) {
      flush();
    }

    @Override
    public void finish() {
      flush();
      Progress.sinkEnded();
    }

    private void flush() {
      if (block.isEmpty()) return;
      output.collect(new StreamRecord<>(block.toString()));
      block.setLength(0);
    }
  }
}
