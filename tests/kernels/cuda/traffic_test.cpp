// What passes between the host and a device: calls and bytes.
#include "tests/kernels/cuda/emulated_machine.hpp"

namespace epigrid::testing {
namespace {

using DeviceTraffic = EmulatedMachine;

TEST_F(DeviceTraffic, ATiledStepIsOneCallWithOrWithoutAPulse) {
  const auto calls_for = [&](kernels::u32 steps) {
    emulator::machine() = {};
    kernels::Setup plan = sir_plan(20, steps, 0);
    plan.snapshot_steps.clear();
    plan.policies = {{kernels::Action{1, 0, 4}}};
    expect_right(plan, 1, {{}, 1, true});
    return std::pair(emulator::machine().calls, emulator::machine().devices[0].launches);
  };
  const auto [calls, launches] = calls_for(64);
  const auto [more_calls, more_launches] = calls_for(192);
  EXPECT_GT(more_launches - launches, 128 * 5);
  EXPECT_LT(more_calls - calls, 128 * 1.1);
}

constexpr const char* kFit = R"(
model = { compartments = ["S", "I", "R"], infected = ["I"] }
parameters = { beta = 1 }
transition = [
  { from = "S", to = "I", rate = "beta", contact = "I", name = "cases" },
  { from = "I", to = "R", rate = 0.3 },
]
lattice = { width = 32, height = 4, long_range = 0.5 }
initial.I.count = 6
run = { dt = 1, duration = 8, record_every = 2 }
[fit]
data = "cases.csv"
priors = { beta = { uniform = [0.7, 1] } }
observe = [{ column = "seen", mean = "new_cases", noise = "poisson" }]
)";

TEST_F(DeviceTraffic, ParticlesStayOnALoneDeviceAndGiveTheCpusLikelihood) {
  write_file("s.toml", kFit);
  write_file("cases.csv", "time,seen\n2,7\n4,10\n6,14\n8,13\n");
  const auto fit = [](const std::string& name, const std::string& flags) {
    const Exit exit = epigrid(
        "fit s.toml --no-report --effective-draws 100 "
        "--out " +
        name + " " + flags);
    EXPECT_EQ(exit.status, 0) << exit.err;
    return read_file(name + "/posterior.csv");
  };
  const std::string expected = fit("cpu", "--backend cpu");
  EXPECT_EQ(fit("one", "--backend cuda"), expected);
  const std::size_t on_one = emulator::machine().bytes_copied;
  emulator::machine() = {};
  emulator::machine().devices.resize(2);
  EXPECT_EQ(fit("two", "--backend cuda --devices all"), expected);
  EXPECT_LT(on_one, emulator::machine().bytes_copied / 3);
}

}  // namespace
}  // namespace epigrid::testing
