// The values of --vary and --shard.
#pragma once

#include "host/store/checkpoint_format.hpp"

namespace epigrid::host {

inline constexpr std::uint64_t kMostPoints = 100'000;

/// Each is "KEY=A,B,C" or "KEY=FROM:TO:COUNT". Throws InputError.
std::vector<Axis> parse_axes(const std::vector<std::string>& texts);

/// "I/N". Throws InputError.
Shard parse_shard(const std::string& text);

}  // namespace epigrid::host
