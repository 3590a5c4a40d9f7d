// Reads the user and the delta of each edit straight from a file's bytes.
package peers;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import java.io.BufferedInputStream;
import java.io.IOException;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.reader.SimpleStreamFormat;
import org.apache.flink.core.fs.FSDataInputStream;

final class EditFormat extends SimpleStreamFormat<Tuple2<String, Integer>> {
  private static final JsonFactory JSON = new JsonFactory();
  private static final int READ_BYTES = 1 << 16;
  private static final int COUNT_EVERY = 1024;

  @Override
  public TypeInformation<Tuple2<String, Integer>> getProducedType() {
    return Changes.TYPE;
  }

  @Override
  public Reader<Tuple2<String, Integer>> createReader(Configuration config, FSDataInputStream file)
      throws IOException {
    // One parser for the whole file: no search for line breaks, and no string or parser for each line.
    JsonParser parser = JSON.createParser(new BufferedInputStream(file, READ_BYTES));
    return new Reader<>() {
      private int uncounted;

      @Override
      public Tuple2<String, Integer> read() throws IOException {
        boolean isEnd = parser.nextToken() == null;
        if (isEnd || uncounted == COUNT_EVERY) {
          Progress.add(uncounted);
          uncounted = 0;
        }
        if (isEnd) return null;
        uncounted++;
        return edit(parser);
      }

      @Override
      public void close() throws IOException {
        parser.close();
      }
    };
  }

  private static Tuple2<String, Integer> edit(JsonParser parser) throws IOException {
    Tuple2<String, Integer> edit = new Tuple2<>();
    for (String field; (field = parser.nextFieldName()) != null; ) {
      parser.nextToken();
      switch (field) {
        case "user" -> edit.f0 = parser.getText();
        case "delta" -> edit.f1 = parser.getIntValue();
        // Strings that nobody asks for are not decoded.
        default -> parser.skipChildren();
      }
    }
    if (edit.f0 == null || edit.f1 == null) throw new JsonParseException(parser, "No user or no delta");
    return edit;
  }
}
