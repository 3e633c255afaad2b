// The model of large.toml as one would write it without epigrid: a byte a cell, loops that the
// compiler can vectorise, one fast random number a cell, one thread.
//
// Usage: plain_baseline SIDE STEPS. Prints the cell updates a second of the stepping alone, and the
// final infected share.
#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

namespace {

constexpr double kBeta = 1.05;
constexpr double kGamma = 1.0 / 3;
constexpr double kMu = 1.0 / 60;
constexpr double kDt = 0.1;

enum : std::uint8_t { kSusceptible, kInfected, kRecovered };

/// Blackman and Vigna's xoshiro256++.
class Generator {
 public:
  std::uint32_t operator()() {
    const std::uint64_t result = std::rotl(a_ + d_, 23) + a_;
    const std::uint64_t shifted = b_ << 17;
    c_ ^= a_;
    d_ ^= b_;
    b_ ^= c_;
    a_ ^= d_;
    c_ ^= shifted;
    d_ = std::rotl(d_, 45);
    return result >> 32;
  }

 private:
  std::uint64_t a_ = 0x243F6A8885A308D3;
  std::uint64_t b_ = 0x13198A2E03707344;
  std::uint64_t c_ = 0xA4093822299F31D0;
  std::uint64_t d_ = 0x082EFA98EC4E6C89;
};

std::uint32_t threshold(double probability) {
  return static_cast<std::uint32_t>(std::min(probability * 0x1p32, 0x1p32 - 1));
}

class Lattice {
 public:
  explicit Lattice(std::size_t side)
      : side_(side), state_(side * side), contacts_(side * side), framed_((side + 2) * (side + 2)) {
    for (std::uint8_t& cell : state_) {
      const std::uint32_t u = random_();
      cell = (u >= threshold(0.8) ? 1 : 0) + (u >= threshold(0.85) ? 1 : 0);
    }
  }

  void step() { move(count_contacts()); }

  double infected_share() const {
    return static_cast<double>(std::count(state_.begin(), state_.end(), kInfected)) /
           static_cast<double>(state_.size());
  }

 private:
  /// Returns the chance of infection for each contact.
  double count_contacts() {
    const std::size_t side = side_;
    const std::size_t pitch = side + 2;
    for (std::size_t y = 0; y < side; ++y) {
      std::transform(&state_[y * side], &state_[y * side] + side, &framed_[(y + 1) * pitch + 1],
                     [](std::uint8_t cell) { return cell == kInfected ? 1 : 0; });
    }
    std::array<double, 3> totals{};  // Susceptible, infected, and pairs of the two.
    for (std::size_t y = 0; y < side; ++y) {
      const std::uint8_t* __restrict corner = &framed_[y * pitch];
      const std::uint8_t* __restrict cells = &state_[y * side];
      std::uint8_t* __restrict out = &contacts_[y * side];
      std::uint32_t susceptible = 0;
      std::uint32_t infected = 0;
      std::uint32_t pairs = 0;
      for (std::size_t x = 0; x < side; ++x) {
        const auto column = [&](std::size_t at) {
          return corner[at] + corner[at + pitch] + corner[at + 2 * pitch];
        };
        const std::uint8_t itself = corner[x + 1 + pitch];
        const std::uint8_t k = column(x) + column(x + 1) + column(x + 2) - itself;
        out[x] = k;
        infected += itself;
        susceptible += cells[x] == kSusceptible ? 1 : 0;
        pairs += cells[x] == kSusceptible ? k : 0;
      }
      totals = {totals[0] + susceptible, totals[1] + infected, totals[2] + pairs};
    }
    return kBeta * kDt * totals[0] * totals[1] / static_cast<double>(state_.size()) /
           std::max(totals[2], 1.0);
  }

  void move(double chance_per_contact) {
    std::array<std::array<std::uint32_t, 9>, 3> moves_on{};
    for (int k = 0; k <= 8; ++k) {
      moves_on[kSusceptible][k] = threshold(kMu * kDt + chance_per_contact * k);
      moves_on[kInfected][k] = threshold((kMu + kGamma) * kDt);
    }
    Generator random = random_;  // A local copy stays in registers.
    std::uint8_t* __restrict cells = state_.data();
    const std::uint8_t* __restrict contacts = contacts_.data();
    for (std::size_t i = 0, count = state_.size(); i < count; ++i) {
      const std::uint32_t u = random();
      cells[i] =
          u < threshold(kMu * kDt) ? 0 : cells[i] + (u < moves_on[cells[i]][contacts[i]] ? 1 : 0);
    }
    random_ = random;
  }

  std::size_t side_;
  std::vector<std::uint8_t> state_;
  std::vector<std::uint8_t> contacts_;
  std::vector<std::uint8_t> framed_;  ///< The infected, with a border of nobody.
  Generator random_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::fputs("usage: plain_baseline SIDE STEPS\n", stderr);
    return 2;
  }
  const std::size_t side = std::stoul(argv[1]);
  const std::size_t steps = std::stoul(argv[2]);
  Lattice lattice(side);
  const auto start = std::chrono::steady_clock::now();
  for (std::size_t step = 0; step < steps; ++step) lattice.step();
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  std::printf("%.6g %.4f\n", static_cast<double>(side * side * steps) / elapsed.count(),
              lattice.infected_share());
}
