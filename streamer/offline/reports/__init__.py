"""Self-contained HTML reports. They borrow the look and the helpers of the built-in page."""
