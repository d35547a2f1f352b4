"""What a run would do and cost, found without Ray and with nothing stored."""
