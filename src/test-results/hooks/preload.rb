# RUBYOPT loads this into every Ruby process of the command. It requires no library, not even json:
# Bundler fails if a gem is already loaded in another version than the project's.
module IssuedockResults
  SEPARATORS = {
    "PATH" => ":", "PYTHONPATH" => ":", "NODE_OPTIONS" => " ", "RUBYOPT" => " ",
    "BUNDLER_ORIG_PATH" => ":", "BUNDLER_ORIG_RUBYOPT" => " "
  }.freeze

  class << self
    attr_accessor :recording

    # Tests then see the command's own variables, and a runner that they start is not recorded.
    def hide_hooks
      SEPARATORS.each do |name, separator|
        next unless ENV[name]&.include?(__dir__)

        kept = ENV[name].split(separator).reject { |part| part.include?(__dir__) }
        ENV[name] = kept.empty? ? nil : kept.join(separator)
      end
    end

    def json(value)
      case value
      when Hash then "{#{value.compact.map { |key, it| "#{json(key)}:#{json(it)}" }.join(",")}}"
      when Array then "[#{value.map { |it| json(it) }.join(",")}]"
      when true, false then value.to_s
      else
        text = value.to_s.dup.force_encoding("UTF-8").scrub
        "\"#{text.gsub(/["\\\x00-\x1f]/) { |character| format("\\u%04x", character.ord) }}\""
      end
    end
  end

  # Results wait in memory, because a test may have put a fake in place of the file system.
  class Record
    attr_accessor :complete

    def initialize(runner)
      IssuedockResults.recording = true
      @pid = Process.pid
      @folder = Dir.pwd
      time = Process.clock_gettime(Process::CLOCK_MONOTONIC, :nanosecond)
      @path = File.join(__dir__, "records", "#{time}-#{@pid}.jsonl")
      @tests = []
      @complete = true
      write([{ runner: runner }])
    end

    # The block gives the test. A fault in it must never reach the runner.
    def add
      @tests << yield
    rescue StandardError
      @complete = false
    end

    # Tests run in a random order, and two of one name are told apart by their order here.
    def finish
      IssuedockResults.recording = false
      return unless Process.pid == @pid

      tests = @tests.sort_by { |test| [test[:file].to_s, test[:order] || []] }.map do |test|
        test.merge(order: nil, file: test[:file] && File.expand_path(test[:file], @folder))
      end
      write(tests + [{ complete: @complete }])
    end

    private

    def write(lines)
      File.write(@path, lines.map { |line| "#{IssuedockResults.json(line)}\n" }.join, mode: "a")
    rescue StandardError
      nil
    end
  end

  HOOKS = { "Minitest::CompositeReporter" => "minitest", "RSpec::Core::Reporter" => "rspec" }.freeze
  name_of = Module.instance_method(:name)

  TracePoint.new(:end) do |trace|
    hook = HOOKS[name_of.bind(trace.self).call]
    next unless hook

    trace.disable
    hide_hooks
    require File.join(__dir__, "#{hook}-hook.rb")
  end.enable
end
