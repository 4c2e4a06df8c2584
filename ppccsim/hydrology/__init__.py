"""Annual series, fitting procedures, design flows and record checks."""
