"""What a study would cost or gain with more or fewer nights, minutes or marks."""
