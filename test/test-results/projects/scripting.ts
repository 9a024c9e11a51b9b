// Small projects for the runners of Python and Ruby.
export const pytest = {
  files: {
    "tests/test_cart.py": `
import pytest

class TestCart:
    def test_adds(self): pass
    def test_asserts(self): assert 1 + 1 == 3

def test_throws(): None.length

@pytest.mark.skip
def test_waits(): pass

@pytest.mark.xfail
def test_known(): assert False

@pytest.mark.parametrize("name", ["a::b", "c"])
def test_holds(name): pass

@pytest.fixture
def leak():
    yield
    raise OSError("left open")

def test_tears_down(leak): pass
`,
    "tests/test_broken.py": "import no_such_module\n",
  },
  results: {
    "tests/test_broken.py": "load",
    "tests/test_cart.py › TestCart › test_adds": "passed",
    "tests/test_cart.py › TestCart › test_asserts": "assertion",
    "tests/test_cart.py › test_throws": "error",
    "tests/test_cart.py › test_waits": "skipped",
    "tests/test_cart.py › test_known": "skipped",
    "tests/test_cart.py › test_holds[a::b]": "passed",
    "tests/test_cart.py › test_holds[c]": "passed",
    "tests/test_cart.py › test_tears_down": "error",
  },
};

export const unittest = {
  files: {
    "tests/__init__.py": "",
    "tests/test_cart.py": `
import unittest

class Cart(unittest.TestCase):
    def test_adds(self): pass
    def test_asserts(self): self.assertEqual(1 + 1, 3)
    def test_throws(self): None.length
    @unittest.skip("later")
    def test_waits(self): pass
    @unittest.expectedFailure
    def test_known(self): self.fail()
    def test_parts(self):
        for part in (1, 2):
            with self.subTest(part): self.assertEqual(part, 2)
`,
    "tests/test_broken.py": "import no_such_module\n",
  },
  results: {
    "tests/test_broken.py": "load",
    "tests/test_cart.py › Cart › test_adds": "passed",
    "tests/test_cart.py › Cart › test_asserts": "assertion",
    "tests/test_cart.py › Cart › test_throws": "error",
    "tests/test_cart.py › Cart › test_waits": "skipped",
    "tests/test_cart.py › Cart › test_known": "skipped",
    "tests/test_cart.py › Cart › test_parts": "assertion",
  },
};

export const rspec = {
  files: {
    "spec/cart_spec.rb": `
RSpec.describe "cart" do
  it("adds") {}
  it("adds") { expect(1 + 1).to eq 3 }
  it("throws") { nil.length }
  xit("waits") {}
  it("is known to fail") { pending; raise }
  it { expect(1).to eq 1 }
end`,
    "other/broken_spec.rb": `require "no_such_library"`,
  },
  results: {
    "spec/cart_spec.rb › cart › adds": "passed",
    "spec/cart_spec.rb › cart › adds (2)": "assertion",
    "spec/cart_spec.rb › cart › throws": "error",
    "spec/cart_spec.rb › cart › waits": "skipped",
    "spec/cart_spec.rb › cart › is known to fail": "skipped",
    "spec/cart_spec.rb › cart › it { expect(1).to eq 1 }": "passed",
  },
};

export const minitest = {
  files: {
    Rakefile: `require "rake/testtask"\nRake::TestTask.new { |task| task.pattern = "test/*_test.rb" }`,
    "test/cart_test.rb": `
require "minitest/autorun"
class CartTest < Minitest::Test
  def test_adds; end
  def test_asserts; assert_equal 3, 1 + 1; end
  def test_throws; nil.length; end
  def test_waits; skip; end
end
describe "shop" do
  it("says \\"é\\"") {}
end`,
    "other/broken_test.rb": `require "minitest/autorun"\nrequire "no_such_library"`,
  },
  results: {
    "test/cart_test.rb › CartTest › test_adds": "passed",
    "test/cart_test.rb › CartTest › test_asserts": "assertion",
    "test/cart_test.rb › CartTest › test_throws": "error",
    "test/cart_test.rb › CartTest › test_waits": "skipped",
    'test/cart_test.rb › shop › says "é"': "passed",
  },
};
