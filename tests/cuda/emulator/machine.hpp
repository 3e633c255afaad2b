// The pretend machine that the emulated CUDA runtime presents, and what it saw.
#pragma once

#include <cstddef>
#include <functional>
#include <set>
#include <string>
#include <vector>

namespace epigrid::emulator {

struct Device {
  int capability = 75;
  int multiprocessors = 2;
  std::size_t memory = std::size_t{1} << 30;
  std::size_t shared_memory = std::size_t{64} << 10;
  bool has_code = true;
  bool busy = false;
  std::string name = "Emulated GPU";
  int threads_at_once = 512;  ///< On a multiprocessor, of any kernel.

  bool opened = false;  ///< It has a context, which on a real GPU takes memory and time.
  std::size_t allocated = 0;
  std::size_t launches = 0;
};

struct Machine {
  std::vector<Device> devices{{}};
  int driver_version = 99000;  ///< 0 for no driver.
  unsigned seed = 0;       ///< Of the order of blocks and threads, and of the junk in fresh memory.
  long failing_call = -1;  ///< The number of one call that is to fail.
  std::function<void()> before_launch;  ///< Called on the launching thread, with no lock held.

  long calls = 0;
  int process = 0;            ///< That started the driver. No call works in a child that it forks.
  std::size_t resources = 0;  ///< Allocations, streams and events not yet released.
  std::size_t resources_made = 0;
  std::size_t waits = 0;  ///< Times the host waited for a stream or an event.
  std::size_t copies_beside_kernels =
      0;                          ///< Copies made while another stream had a kernel waiting.
  std::set<const void*> kernels;  ///< Those that ran.
  std::string fault;  ///< What a kernel did wrong. Every later wait fails, as on a real device.
};

/// There is one. Replace it only while nothing runs.
Machine& machine();

}  // namespace epigrid::emulator
