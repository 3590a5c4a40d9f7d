-- The tables that revenue writes with --database.
CREATE TABLE revenue (
  country text,
  day date,
  "euroCents" bigint NOT NULL,
  final boolean NOT NULL,
  PRIMARY KEY (country, day)
);

CREATE TABLE unpaid (
  id text NOT NULL,
  "customerId" text NOT NULL,
  currency text NOT NULL,
  cents bigint NOT NULL,
  time timestamptz NOT NULL,
  "euroCents" bigint,
  "isPaid" boolean NOT NULL
);

CREATE TABLE unpriced (LIKE unpaid);
