"""Labels, phones and the alphabets that spell them."""
