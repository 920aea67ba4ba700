#pragma once

#include <string>
#include <vector>

namespace steadyfront
{
std::string trimmed(const std::string &text);
std::string lower_case(std::string text);

/// Lower case with single spaces: the form in which keys and choices are compared.
std::string folded(const std::string &text);

/// With a single space for each run of spaces and line breaks.
std::string on_one_line(const std::string &text);

/// A message's cause, without its full stop and the remedy that follows.
std::string first_sentence(const std::string &message);

/// In double quotes, and cut short if it would flood a message.
std::string in_quotes(const std::string &text);

std::string joined(const std::vector<std::string> &items, const std::string &separator = ", ");

/// Splits at separators outside brackets. The pieces are not trimmed, and may be empty.
std::vector<std::string> split(const std::string &text, char separator);

std::string number(double value, int digits = 6);
std::string scientific(double value, int decimals = 2);

/// The shortest text that reads back as the same double.
std::string exact_number(double value);

std::string point_text(const double *coordinates, unsigned dim);

/// Right-aligned in `width` columns, or left-aligned if `width` is negative.
std::string padded(const std::string &text, int width);

/// Breaks each line that is longer than `width` at spaces, and indents what it carries over.
std::string wrapped(const std::string &text, std::size_t width);

/// The candidate nearest in spelling, or an empty string if none is near.
std::string nearest_word(const std::string &word, const std::vector<std::string> &candidates);

/// A sentence that starts with a space, or an empty string.
std::string did_you_mean(const std::string &word, const std::vector<std::string> &candidates);
} // namespace steadyfront
