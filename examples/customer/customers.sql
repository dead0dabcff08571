PRAGMA page_size = 512;

CREATE TABLE customer (id INTEGER PRIMARY KEY, full_name TEXT NOT NULL, phone TEXT, email TEXT, credit_limit NUMERIC);

INSERT INTO customer VALUES
  (128, 'Example Bakery', '555-0128', 'orders@bakery.example', 500),
  (129, 'Example Tools', '555-0129', 'sales@tools.example', 2500.50),
  (130, 'Example Café', NULL, 'hello@cafe.example', 0);
