// A number taken from a record, without boxing.
package peers;

import java.io.Serializable;

interface Measure<T> extends Serializable {
  long of(T record);
}
