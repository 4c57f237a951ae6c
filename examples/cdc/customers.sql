CREATE TABLE customers (id serial PRIMARY KEY, name text, email text, born date, town text);

INSERT INTO customers (name, email, born, town) VALUES
    ('Ada Lovelace', 'ada@example.org', '1815-12-10', 'London'),
    ('Lovelace, Ada', 'ada@example.org', '1815-12-10', 'London'),
    ('Charles Babbage', 'charles@example.org', '1791-12-26', 'Teignmouth');
