// Tables of names and numbers. A producer gives its rows to a sink, which keeps or writes them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace epigrid::host {

/// Rounds to 1 to 17 significant decimal digits.
double to_significant_digits(double value, int digits);

/// The significant digits that a table's numbers keep, both in memory and in a file.
inline constexpr int kTableDigits = 15;
double to_table_digits(double value);
/// Rounds an estimate to six digits. None is more precise, and the C library may differ in later
/// ones.
double to_six_digits(double value);

/// Receives a table: the columns' names, and then each row's fields in order.
class RowSink {
 public:
  virtual ~RowSink() = default;

  virtual void header(const std::vector<std::string>& names) = 0;
  virtual RowSink& text(std::string_view value) = 0;
  /// Adds a number as the user wrote it, which counts as text in a column that has other text.
  virtual RowSink& numeral(std::string_view value) = 0;
  virtual RowSink& count(std::uint64_t value) = 0;
  /// Adds a number, or a missing value if `value` is empty.
  virtual RowSink& number(std::optional<double> value) = 0;
  virtual void end_row() = 0;
};

/// One column of a table. Either `numbers` or `text` is filled, and a missing number is NaN.
struct Column {
  std::string name;
  std::vector<double> numbers{};
  std::vector<std::string> text{};
};

using Table = std::vector<Column>;

void write_table(RowSink& rows, const Table& table);

class TableBuilder final : public RowSink {
 public:
  void header(const std::vector<std::string>& names) override;
  RowSink& text(std::string_view value) override;
  RowSink& numeral(std::string_view value) override;
  RowSink& count(std::uint64_t value) override;
  RowSink& number(std::optional<double> value) override;
  void end_row() override { next_ = 0; }

  Table take();

 private:
  Table table_;
  std::vector<bool> has_text_;
  std::size_t next_ = 0;
};

}  // namespace epigrid::host
