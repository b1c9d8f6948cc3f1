"""The tables of R and pandas: their headers, several trials in one, long form, and transposed."""
