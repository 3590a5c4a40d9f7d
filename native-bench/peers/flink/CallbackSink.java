// A sink that hands each row to a function.
package peers;

import java.io.Serializable;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

record CallbackSink<T>(Callback<T> callback) implements Sink<T> {
  interface Callback<T> extends Serializable {
    void accept(int subtask, T row);
  }

  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    int subtask = context.getTaskInfo().getIndexOfThisSubtask();
    return new SinkWriter<>() {
      @Override
      public void write(T row, Context context) {
        callback.accept(subtask, row);
      }

      @Override
      public void flush(boolean isEnd) {}

      @Override
      public void close() {}
    };
  }
}
