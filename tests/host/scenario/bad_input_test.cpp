// Bad input exits with 2, before any work, and says where and why.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/workspace.hpp"

namespace epigrid::testing {
namespace {

using ::testing::HasSubstr;

void expect_refusal(const Exit& exit, const std::string& message) {
  EXPECT_EQ(exit.status, 2) << message;
  EXPECT_THAT(exit.err, HasSubstr(message));
  EXPECT_EQ(exit.out, "");
  EXPECT_FALSE(std::filesystem::exists("out"));
}

struct Slip {
  std::string right;
  std::string wrong;
  std::string message;      ///< What follows "file:line: ".
  std::string blamed = {};  ///< The first text on the line that is named, if that is not `wrong`.
};

TEST(BadInput, InAFileNamesTheLineAndTheKey) {
  const std::vector<Slip> slips{
      {"width = 100", "widht = 100",
       R"(lattice.widht: unknown key "widht"; did you mean "width"?)"},
      {"[lattice]", "[latice]", R"(latice: unknown key "latice"; did you mean "lattice"?)"},
      {"beta = 1.05", "β = 1.05", "Error while parsing"},
      {"width = 100", "#", R"(lattice: the key "width" is missing)", "[lattice]"},
      {"width = 100", "width = 0", "lattice.width: expected a whole number from 1 to"},
      {"width = 100", "width = 10.5", "lattice.width: expected a whole number"},
      {"width = 100", "radius = 9\nwidth = 1",
       "lattice.radius: expected a whole number from 1 to 8, found 9"},
      {"width = 100", "long_range = 2\nwidth = 1",
       "lattice.long_range: expected a share from 0 to 1"},
      {"\"mean-matched\"", "\"meanmatched\"",
       R"(lattice.transmission: unknown value "meanmatched"; did you mean "mean-matched"?)"},
      {"width = 100\nheight = 100", "width = 9000000\nheight = 9000000",
       "lattice.width: a 9000000 x 9000000 lattice is too big"},
      {"rate = \"gamma\"", "rate = \"gama\"",
       R"(transition.rate: unknown name "gama"; did you mean "gamma"?)"},
      {"rate = \"gamma\"", "rate = -1",
       "transition.rate: the rate is -1, but it cannot be negative"},
      {"rate = \"gamma\"", "rate = \"1/0\"",
       "transition.rate: the rate is inf, but it must be finite"},
      {"rate = \"gamma\"", "rate = nan", "transition.rate: expected a finite number"},
      {"rate = \"gamma\"", "rate = \"1 - t\"",
       "transition.rate: the rate is -0.10000000000000009 at t = 1.1,"},
      {"rate = \"gamma\"", "rate = \"gamma * S\"",
       "transition.rate: a compartment (\"S\") inside a rate is its share of a cell, which needs "
       "lattice.population"},
      {"beta = 1.05", "beta = -2", "parameters.beta: is -2"},
      {"beta = 1.05", "beta = \"2 * beta\"",
       "parameters.beta: the parameter depends on itself: beta -> beta"},
      {"beta = 1.05", "t = 1", "parameters.t: \"t\" has a fixed meaning"},
      {"beta = 1.05", "S = 1", "parameters.S: there is already a compartment"},
      {"to = \"R\"", "to = \"r\"", R"(transition.to: unknown compartment "r"; did you mean "R"?)"},
      {"contact = \"I\"", "contact = []", "transition.contact: the list is empty"},
      {"from = \"S\"\n", "", "transition: births (no \"from\") need head counts in the cells",
       "[[transition]]"},
      {"to = \"I\"\n", "", "transition: deaths (no \"to\") need head counts in the cells",
       "[[transition]]"},
      {R"(from = ["I", "R"])", R"(from = ["I", "I"])", "transition.from: \"I\" is listed twice"},
      {R"("R"])", R"("R", "a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l", "m", "n"])",
       "model.compartments: a lattice can have at most 16 compartments, not 17"},
      {"S = 0.80", "S = 0.70", "initial: the shares add up to 0.9, not 1", "[initial]"},
      {"S = 0.80\nI = 0.05", "I = 0.95", "initial: the shares add up to 1.1, not 1", "[initial]"},
      {"S = 0.80", "X = 0.80", "initial.X: unknown compartment \"X\"; the choices are S, I, R"},
      {"duration = 300", "duration = 300.05",
       "run.duration: 300.05 is not a whole number of steps of dt = 0.1; the nearest are 300 and "
       "300.1"},
      {"duration = 300", "duration = 1e12", "run.duration: 1000000000000 is 1e+13 steps"},
      {"dt = 0.1", "dt = 0", "run.dt: expected a number above 0"},
      {"dt = 0.1", "dt = 4",
       "run.dt: with scheme \"euler\", the probabilities of leaving I add up to 1.4, which is "
       "above 1; use dt = 2 or less"},
      {"replicates = 1000", "replicates = true", "run.replicates: expected a whole number"},
      {"every = 4\n", "every = 0.25\n", "policy.every: 0.25 is not a whole number of steps"},
      {"share = 0.05", "share = 5", "policy.share: expected a share from 0 to 1"},
      {"share = 0.05", "share = 0.5\ndoses = 1",
       R"(policy.share: give "doses" or "share", not both)"},
      {"regions = [2, 2]", "regions = 2", "policy.regions: expected [rows, columns]"},
      {"name = \"smart\"", "name =  \"simple\"",
       "policy.name: there is already a policy named \"simple\""},
      {"[run]", "[patch]\n[run]", "patch: expected tables headed [[patch]]"},
      {"[run]", "[[patch]]\nx = 99\ny = 0\nwidth = 2\n[run]",
       "patch.width: from x = 99, this goes past", "width = 2"},
      {"title", "format = 2\ntitle", "format: this version of epigrid reads formats up to 1"}};
  const Workspace workspace;
  for (const Slip& slip : slips) {
    const std::string text = replaced(example_text("paper"), slip.right, slip.wrong);
    const std::string before =
        text.substr(0, text.find(slip.blamed.empty() ? slip.wrong : slip.blamed));
    write_file("s.toml", text);
    const std::string message = fmt::format(
        "s.toml:{}: {}", std::count(before.begin(), before.end(), '\n') + 1, slip.message);
    expect_refusal(epigrid("run s.toml --out out"), message);
    expect_refusal(epigrid("check s.toml"), message);
  }
}

TEST(BadInput, ThatIsNotTomlGetsAHint) {
  const std::vector<std::pair<std::string, std::string>> lines{
      {"a = 1,05", "point, not a comma"},
      {"a = 5%", "percentage"},
      {"```toml", "Markdown fence"},
      {"a = \"\x95\\x\"", "not UTF-8"},
      {"a = “x”", "straight quotes"},
      {"a = 1/3", "in quotes"},
      {"a = moore", "in quotes"},
      {"a = .5", "digit on both sides"},
      {"seed = 18446744073709551615", "2^63 or more in quotes"}};
  const Workspace workspace;
  for (const auto& [line, hint] : lines) {
    write_file("s.toml", "\n" + line + "\n");
    const Exit exit = epigrid("run s.toml --out out");
    expect_refusal(exit, hint);
    EXPECT_THAT(exit.err, HasSubstr("s.toml:2: "));
  }
}

TEST(BadInput, OnTheCommandLineNamesTheFlag) {
  const std::vector<std::pair<std::string, std::string>> flags{
      {"--set parameters.betta=2",
       R"(--set parameters.betta=2: the scenario has no parameter "betta"; did you mean "beta"?)"},
      {"--set lattice.widht=2",
       R"(--set lattice.widht=2: lattice.widht: unknown key "widht"; did you mean "width"?)"},
      {"--set latice.width=2",
       R"(--set latice.width=2: latice: unknown key "latice"; did you mean "lattice"?)"},
      {"--set policy.smrt.doses=2", R"(there is no "smrt"; did you mean "smart"?)"},
      {"--set beta=2", "--set beta=2: put the key's table before it: parameters.beta"},
      {"--set width=20", "put the key's table before it: lattice.width"},
      {"--set doses=2", "put the key's table before it: policy.NAME.doses"},
      {"--set policy.smart.action.1.doses=2",
       R"(leave out "action", and write policy.smart.1.KEY)"},
      {"--set policy.doses=2", "policy.NAME.KEY"},
      {"--set parameters.beta=-1", "--set parameters.beta=-1: parameters.beta: is -1"},
      {"--set parameters.beta=1,5", "point, not a comma"},
      {"--set beta", "KEY=VALUE"},
      {"--set title.x=1", "is not a table"},
      {"--set lattice.transmission=local --set parameters.beta=11", "leaving S add up to 1.1"},
      {"--set lattice.width=300000 --set lattice.height=300000 --backend reference",
       "Most is for the 300000 x 300000 lattice"},
      {"--set run.duration=1e8", "raise record_every"},
      {"--replicates 0", "--replicates 0: run.replicates: expected a whole number from 1"},
      {"--seed x", "--seed x: run.seed: expected a whole number"},
      {"--threads 0", "--threads"},
      {"--backend gpu", "--backend gpu: unknown back end"},
      {"--simd mmx", "not an instruction set"},
      {"--replicate 5", R"(unknown flag --replicate; did you mean "--replicates"?)"}};
  const Workspace workspace;
  write_file("s.toml", example_text("paper"));
  for (const auto& [flag, message] : flags)
    expect_refusal(epigrid("run s.toml --out out " + flag), message);
  expect_refusal(epigrid("run s.toml"), "--out is required");
  expect_refusal(epigrid("run s.toml --out s.toml/out"), "cannot create the folder");
  expect_refusal(epigrid("run missing.toml --out out"),
                 "missing.toml: cannot read the file: No such file");
  expect_refusal(epigrid("run . --out out"), "cannot read the file: Is a directory");
  expect_refusal(epigrid("rnu"), R"(did you mean "run"?)");
  expect_refusal(epigrid(""), "name a command");
  expect_refusal(epigrid("example papr"), R"(did you mean "paper"?)");
}

}  // namespace
}  // namespace epigrid::testing
