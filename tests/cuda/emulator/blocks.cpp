#include "tests/cuda/emulator/blocks.hpp"

#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <array>
#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <numeric>

#include "tests/cuda/emulator/allocations.hpp"

uint3 threadIdx;
uint3 blockIdx;
dim3 blockDim;
dim3 gridDim;
// NOLINTNEXTLINE(*-c-arrays): kernels declare it so.
alignas(16) uint4 block_memory[epigrid::emulator::kMostSharedMemory / sizeof(uint4)];

namespace epigrid::emulator {
namespace {

namespace context = boost::context;

constexpr unsigned kLanes = 32;

struct Stack {
  const void* bottom = nullptr;
  std::size_t size = 0;
};

/// AddressSanitizer has to be told when the stack changes.
void leaving([[maybe_unused]] void** saved, [[maybe_unused]] const Stack& target) {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_start_switch_fiber(saved, target.bottom, target.size);
#endif
}

void arrived([[maybe_unused]] void* saved, [[maybe_unused]] Stack& origin) {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_finish_switch_fiber(saved, &origin.bottom, &origin.size);
#endif
}

enum class Waiting { kForNothing, kAtBarrier, kAtShuffle, kExited };

/// Runs one kernel thread after another, and is never destroyed.
class Thread {
 public:
  Thread() {
    constexpr std::size_t kStackBytes = std::size_t{256} << 10;
    context::protected_fixedsize_stack allocator(kStackBytes);
    const context::stack_context memory = allocator.allocate();
    stack_ = {static_cast<char*>(memory.sp) - memory.size, memory.size};
    other_side_ =
        context::fiber(std::allocator_arg, context::preallocated(memory.sp, memory.size, memory),
                       allocator, [this](context::fiber&& scheduler) -> context::fiber {
                         other_side_ = std::move(scheduler);
                         arrived(nullptr, scheduler_stack_);
                         while (true) {
                           (*body)();
                           wait(Waiting::kExited);
                         }
                       });
  }

  void resume() {
    Stack unused;
    jump(stack_, unused);
  }

  void wait(Waiting reason) {
    waiting = reason;
    jump(scheduler_stack_, scheduler_stack_);
  }

  const std::function<void()>* body = nullptr;
  Waiting waiting = Waiting::kExited;
  int barrier_line = 0;
  unsigned mask = 0;
  unsigned value = 0;
  unsigned source_lane = 0;
  std::string fault;

 private:
  void jump(const Stack& target, Stack& origin) {
    void* saved = nullptr;
    leaving(&saved, target);
    context::fiber back = std::move(other_side_).resume();
    other_side_ = std::move(back);
    arrived(saved, origin);
  }

  context::fiber other_side_;
  Stack stack_;
  Stack scheduler_stack_;
};

std::vector<Thread*>& thread_pool() {
  static auto* pool = new std::vector<Thread*>;
  return *pool;
}

Thread* running = nullptr;

std::vector<unsigned> shuffled(std::size_t count, std::mt19937& random) {
  std::vector<unsigned> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), random);
  return order;
}

/// Runs a warp until each of its threads is at a barrier or has exited.
std::string run_warp(std::span<Thread* const> warp, unsigned first_thread, std::mt19937& random) {
  const std::vector<unsigned> lanes = shuffled(warp.size(), random);
  while (true) {
    unsigned shuffling = 0;
    for (const unsigned lane : lanes) {
      running = warp[lane];
      threadIdx = {first_thread + lane, 0, 0};
      race_clock.now = race_clock.interval_start + threadIdx.x;
      if (running->waiting == Waiting::kForNothing) running->resume();
      if (!running->fault.empty()) return running->fault;
      if (running->waiting == Waiting::kAtShuffle) shuffling |= 1U << lane;
    }
    if (shuffling == 0) return "";
    std::array<unsigned, kLanes> offered{};
    for (const unsigned lane : lanes) offered[lane] = warp[lane]->value;
    for (Thread* thread : warp) {
      if (thread->waiting != Waiting::kAtShuffle) continue;
      if (thread->mask != shuffling) return "a shuffle's mask is not the threads that reached it";
      if ((shuffling >> thread->source_lane & 1) == 0)
        return "a shuffle reads from a thread that takes no part";
      thread->value = offered[thread->source_lane];
      thread->waiting = Waiting::kForNothing;
    }
  }
}

std::string run_block(const std::function<void()>& body, std::mt19937& random) {
  while (thread_pool().size() < blockDim.x) thread_pool().push_back(new Thread);
  const std::span<Thread* const> threads(thread_pool().data(), blockDim.x);
  for (Thread* thread : threads) thread->body = &body;
  race_clock.block_start = race_clock.interval_start + Clock::kInterval;
  do {
    race_clock.interval_start += Clock::kInterval;
    for (Thread* thread : threads) thread->waiting = Waiting::kForNothing;
    for (const unsigned warp : shuffled((blockDim.x + kLanes - 1) / kLanes, random)) {
      const unsigned first = warp * kLanes;
      std::string fault =
          run_warp(threads.subspan(first, std::min(kLanes, blockDim.x - first)), first, random);
      if (!fault.empty()) return fault;
    }
    for (const Thread* thread : threads) {
      if (thread->waiting != threads[0]->waiting ||
          (thread->waiting == Waiting::kAtBarrier &&
           thread->barrier_line != threads[0]->barrier_line)) {
        return "the threads of a block did not reach the same barrier";
      }
    }
  } while (threads[0]->waiting != Waiting::kExited);
  return "";
}

unsigned shuffle_from(unsigned mask, unsigned value, unsigned lane) {
  Thread& thread = *running;
  thread.mask = mask;
  thread.value = value;
  thread.source_lane = lane;
  thread.wait(Waiting::kAtShuffle);
  return thread.value;
}

}  // namespace

std::span<std::byte> shared_memory() { return std::as_writable_bytes(std::span(block_memory)); }

void fail(const std::string& fault) {
  running->fault = fault;
  running->wait(Waiting::kExited);
}

std::string run_grid(const cudaLaunchConfig_t& config, const std::function<void()>& thread,
                     std::mt19937& random) {
  gridDim = config.gridDim;
  blockDim = config.blockDim;
  race_clock.launch_start = race_clock.interval_start + Clock::kInterval;
  const std::span<std::byte> shared = shared_memory();
  const std::span<std::byte> beyond = shared.subspan(config.dynamicSmemBytes);
  ASAN_POISON_MEMORY_REGION(beyond.data(), beyond.size());
  std::string fault;
  for (const unsigned block : shuffled(std::size_t{gridDim.x} * gridDim.y, random)) {
    blockIdx = {block % gridDim.x, block / gridDim.x, 0};
    if (config.dynamicSmemBytes != 0) fill_with_junk(shared.first(config.dynamicSmemBytes), random);
    fault = run_block(thread, random);
    if (fault.empty()) continue;
    // Some threads are stuck inside the kernel. They stay reachable, and new ones take over.
    static auto* abandoned = new std::vector<std::vector<Thread*>>;
    abandoned->emplace_back().swap(thread_pool());
    break;
  }
  ASAN_UNPOISON_MEMORY_REGION(beyond.data(), beyond.size());
  return fault;
}

}  // namespace epigrid::emulator

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): CUDA's names.
void __syncthreads(int line) {
  epigrid::emulator::running->barrier_line = line;
  epigrid::emulator::running->wait(epigrid::emulator::Waiting::kAtBarrier);
}

unsigned __shfl_sync(unsigned mask, unsigned value, int lane) {
  return epigrid::emulator::shuffle_from(mask, value, lane % epigrid::emulator::kLanes);
}

unsigned __shfl_down_sync(unsigned mask, unsigned value, unsigned distance) {
  const unsigned lane = threadIdx.x % epigrid::emulator::kLanes;
  return epigrid::emulator::shuffle_from(
      mask, value, lane + distance < epigrid::emulator::kLanes ? lane + distance : lane);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
