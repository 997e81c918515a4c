"""What accuracy and cost are judged on, and against."""
