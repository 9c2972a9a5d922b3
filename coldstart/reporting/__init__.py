"""Tables, charts and HTML pages, for the results of both offline and live tests."""
