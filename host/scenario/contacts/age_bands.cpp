#include "host/scenario/contacts/age_bands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "host/scenario/contacts/band_labels.hpp"

namespace epigrid::host {
namespace {

constexpr double kOldestInYears = 150;

/// An age band, in the model's unit of time.
struct Band {
  double start = 0;
  std::optional<double> end{};
  double end_unit = 1;  ///< The length of the unit that the band's end is written in.
  bool starts_after = false;
};

/// "5-9" and "5-10" both lead up to a band that starts at 10.
bool leads_to(const Band& before, const Band& band) {
  if (band.start <= before.start) return false;
  // 52 weeks are not quite a year.
  const double slack = before.end_unit == 1 && band.end_unit == 1 ? 0 : 0.02 * band.start;
  return !before.end ||
         (band.start >= *before.end - slack && band.start <= *before.end + before.end_unit + slack);
}

[[noreturn]] void refuse_label(const TableCell& label, const std::string& problem) {
  label.origin().fail(fmt::format("{}; correct it, or {}", problem, kOrGiveBands));
}

class BandChain {
 public:
  BandChain(const std::vector<TableCell>& cells, const AgeScale& scale)
      : cells_(cells), scale_(scale) {
    for (const TableCell& cell : cells) {
      if (!labels_.emplace_back(cell.text, cell.number, scale.max_age).meanings.empty()) continue;
      refuse_label(cell,
                   fmt::format(R"(expected an age band such as "5-9", "75+" or "5", found "{}")",
                               cell.text));
    }
    choose_unit();
    found_.order.resize(cells.size());
    std::iota(found_.order.begin(), found_.order.end(), 0);
  }

  AgeBands read() {
    std::vector<std::size_t> sorted = found_.order;
    std::ranges::stable_sort(sorted, {}, [&](std::size_t i) { return bands_of(i).front().start; });
    try {
      link();
    } catch (const InputError&) {
      // Tables that were sorted as text have "10-14" before "5-9".
      if (sorted == found_.order || std::ranges::all_of(labels_, &BandLabel::is_date)) throw;
      found_.order = sorted;
      link();
      found_.notes.emplace_back("the bands were put in order of age");
    }
    for (const std::size_t i : found_.order) {
      if (!labels_[i].is_date) continue;
      const Band& band = chain_[std::ranges::find(found_.order, i) - found_.order.begin()].front();
      found_.notes.push_back(fmt::format(R"(the date "{}" was taken for {}-{})", cells_[i].text,
                                         band.start, *band.end));
    }
    return std::move(found_);
  }

 private:
  /// Bare numbers are in the model's unit, unless other labels have units: then they are years.
  void choose_unit() {
    std::set<double> units;
    double oldest = 0;
    for (const BandLabel& label : labels_) {
      const BandMeaning& meaning = label.meanings.front();
      units.insert({meaning.start.unit, meaning.end.value_or(meaning.start).unit});
      oldest = std::max(oldest, meaning.start.number);
    }
    const double year = days_in("year");
    const double stated = days_in(to_lower(scale_.time_unit));
    const bool in_years = scale_.max_age <= kOldestInYears;
    const double only = units.size() == 1 ? *units.begin() : year;
    if (units == std::set{0.0}) {
      if (!in_years && oldest < scale_.max_age / 10 && labels_.size() > 3) {
        found_.diagnostic = warning("bands_may_have_other_unit",
                                    fmt::format("the last band starts at {}, and max_age is {}; if "
                                                "the bands are in another unit of "
                                                "time, {}",
                                                oldest, scale_.max_age, kOrGiveBands));
      }
      return;
    }
    if (stated != 0 && (!in_years || only == stated)) {
      unit_ = stated;
    } else if (only != year && stated == 0 && oldest < scale_.max_age) {
      unit_ = only;
      if (in_years)
        found_.diagnostic = warning(
            "max_age_unit_assumed",
            R"(max_age was taken to be in the unit of the bands' labels; give its unit, as in time_unit = "years")");
    } else if (in_years) {
      unit_ = year;
    } else {
      cells_.front().origin().fail(fmt::format(
          R"(the bands have units of time, and max_age = {} has none; add one, as in time_unit = "days", or {})",
          scale_.max_age, kOrGiveBands));
    }
  }

  std::vector<Band> bands_of(std::size_t label) const {
    const auto in_unit = [&](double number, const Age& age) {
      const double unit = age.unit != 0 ? age.unit : days_in("year");
      return unit_ == 0 || unit == unit_ ? number : number * unit / unit_;
    };
    std::vector<Band> bands;
    for (const BandMeaning& meaning : labels_[label].meanings) {
      const Age& last = meaning.end.value_or(meaning.start);
      bands.push_back({in_unit(meaning.start.number, meaning.start),
                       {},
                       in_unit(1, last),
                       meaning.starts_after});
      if (meaning.end) bands.back().end = in_unit(last.number, last);
    }
    return bands;
  }

  /// Keeps the meanings that one before leads to, and then those that lead to one after.
  void link() {
    chain_.clear();
    for (const std::size_t i : found_.order) {
      std::vector<Band> bands = bands_of(i);
      std::erase_if(bands, [&](const Band& band) {
        return chain_.empty() ? band.start != 0
                              : std::ranges::none_of(chain_.back(), [&](const Band& before) {
                                  return leads_to(before, band);
                                });
      });
      if (bands.empty()) refuse(i);
      chain_.push_back(std::move(bands));
    }
    const Band last = chain_.back().front();
    if (std::erase_if(chain_.back(),
                      [&](const Band& band) {
                        return band.end && *band.end + band.end_unit < scale_.max_age;
                      });
        chain_.back().empty()) {
      cells_[found_.order.back()].origin().fail(fmt::format(
          R"(the bands end at {:g}, before max_age = {}; write "{:g}+" for a band with no end, or {})",
          *last.end, scale_.max_age, last.start, kOrGiveBands));
    }
    for (std::size_t b = chain_.size() - 1; b-- > 0;) {
      std::erase_if(chain_[b], [&](const Band& before) {
        return std::ranges::none_of(chain_[b + 1],
                                    [&](const Band& band) { return leads_to(before, band); });
      });
    }
    found_.starts.assign(chain_.size(), {});
    for (std::size_t b = 0; b < chain_.size(); ++b) {
      for (const Band& band : chain_[b]) {
        const double start = band.start + (band.starts_after && b >= 2 && ends_inclusive(b - 1) &&
                                                   chain_[b - 1][0].end == band.start
                                               ? band.end_unit
                                               : 0);
        if (std::ranges::count(found_.starts[b], start) == 0) found_.starts[b].push_back(start);
      }
    }
  }

  /// Whether the band before this one ends as "0-4" does before "5-9".
  bool ends_inclusive(std::size_t b) const {
    return chain_[b - 1][0].end && *chain_[b - 1][0].end < chain_[b][0].start;
  }

  [[noreturn]] void refuse(std::size_t label) const {
    const TableCell& cell = cells_[label];
    if (labels_[label].is_date)
      refuse_label(
          cell,
          fmt::format(
              R"("{}" is a date, as a spreadsheet makes of a band like 5-9, but fits no band here)",
              cell.text));
    if (chain_.empty())
      refuse_label(cell,
                   fmt::format(R"(the first band must start at age 0, found "{}")", cell.text));
    const Band& before = chain_.back().front();
    if (bands_of(label).front().start <= before.start || !before.end)
      refuse_label(cell, fmt::format(R"(the bands must rise in age, found "{}")", cell.text));
    refuse_label(cell, fmt::format(R"("{}" does not start where the band before it ends, at {:g})",
                                   cell.text, *before.end));
  }

  const std::vector<TableCell>& cells_;
  const AgeScale& scale_;
  std::vector<BandLabel> labels_;
  double unit_ = 0;  ///< The model's unit of time in days, or 0 if no label has a unit.
  std::vector<std::vector<Band>> chain_;
  AgeBands found_;
};

}  // namespace

bool are_positions(const std::vector<TableCell>& labels, double max_age) {
  std::set<double> numbers;
  for (const TableCell& cell : labels) {
    const std::optional<double> number = BandLabel(cell.text, cell.number, max_age).only_number;
    if (!number || *number != static_cast<double>(static_cast<int>(std::clamp(*number, 0.0, 1e3))))
      return false;
    numbers.insert(*number);
  }
  const auto count = static_cast<double>(labels.size());
  if (labels.empty() || numbers.size() != labels.size()) return labels.empty();
  return (*numbers.begin() == 1 && *numbers.rbegin() == count) ||
         (*numbers.rbegin() == count - 1 && count > 1 && count <= max_age / 2);
}

AgeBands read_age_bands(const std::vector<TableCell>& labels, const AgeScale& scale) {
  return BandChain(labels, scale).read();
}

}  // namespace epigrid::host
