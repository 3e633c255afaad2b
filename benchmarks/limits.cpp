// What bounds the speed on one core. Usage: limits philox|memory. Prints bits or bytes a second.
#include <benchmark/benchmark.h>
#include <hwy/highway.h>

#include <chrono>
#include <cstdio>
#include <cstring>
#include <string_view>

#include "kernels/cpu/chunks.hpp"

#undef EPIGRID_ISA
#define EPIGRID_ISA HWY_NAMESPACE

HWY_BEFORE_NAMESPACE();

#include "kernels/core/sliced/cells.hpp"
#include "kernels/core/sliced/neighbours.hpp"
#include "kernels/core/sliced/philox.hpp"

namespace epigrid::kernels::HWY_NAMESPACE {

// clang-format off
#include "kernels/cpu/vector_word-inl.hpp"
#include "kernels/cpu/vector_logic-inl.hpp"
#include "kernels/cpu/vector_multiply-inl.hpp"
#include "kernels/cpu/vector_stream-inl.hpp"
// clang-format on

/// Two blocks for each word, as the sieve draws them.
double draw_bits() {
  constexpr u64 kWords = u64{1} << 28;
  const VectorStream stream({1, 2, 3});
  Word sum(0);
  for (u64 word = 0; word < kWords; word += kLanes) {
    for (const Block<Word>& block : stream.blocks<2>(indices_from(word), 0))
      sum = xor3(sum, block[0], block[1]) ^ block[2] ^ block[3];
  }
  benchmark::DoNotOptimize(any(sum));
  return static_cast<double>(kWords) * 2 * kBlockPlanes * kWordBits;
}

}  // namespace epigrid::kernels::HWY_NAMESPACE

HWY_AFTER_NAMESPACE();

int main(int argc, char** argv) {
  constexpr int kCopies = 20;
  const bool philox = argc > 1 && std::string_view(argv[1]) == "philox";
  std::vector<char> from(philox ? 0 : 256 << 20, 1);
  std::vector<char> to(from);
  const auto start = std::chrono::steady_clock::now();
  double amount = philox ? epigrid::kernels::HWY_NAMESPACE::draw_bits() : 0;
  for (int copy = 0; copy < kCopies && !philox; ++copy) {
    std::memcpy(to.data(), from.data(), from.size());
    benchmark::DoNotOptimize(to.front());
    amount += 2.0 * static_cast<double>(from.size());  // Read, and written.
  }
  std::printf(
      "%.6g\n",
      amount / std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}
