// The part of stored results that format 3 added: measures, flows, maps and predictions. Decoders
// throw CorruptData.
#pragma once

#include "host/ensemble/results.hpp"
#include "host/io/binary/binary_codec.hpp"

namespace epigrid::host {

inline std::string_view bytes_of(const std::vector<std::uint32_t>& words) {
  return {reinterpret_cast<const char*>(words.data()), words.size() * sizeof(std::uint32_t)};
}

/// Encodes distributions, which must all have equally many values.
void put_distributions(Encoder& out, const DistributionSeries& distributions);
DistributionSeries take_distributions(Decoder& in);

/// Encodes the measures, flows and maps of results, which must have their `traits`.
void put_measured(Encoder& out, const Results& results);
void take_measured(Decoder& in, Results& results);

/// Writes what follows the measures in the results of a count lattice: its population, and each
/// cell's infections.
void put_count_totals(Encoder& out, const Results& results);
void take_count_totals(std::uint64_t population, Decoder& in, Results& results);

/// The number that a forecast's predictions start with, which no population is.
inline constexpr std::uint64_t kPredictionsMark = UINT64_MAX;
/// Writes a forecast's predictions, which come last, if the results have any.
void put_predictions(Encoder& out, const Results& results);
/// Reads the predictions that follow their mark.
void take_predictions(Decoder& in, Results& results);

}  // namespace epigrid::host
