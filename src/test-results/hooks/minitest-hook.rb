module IssuedockResults
  # Minitest's reporters, of which this becomes the last.
  class MinitestReporter < Minitest::AbstractReporter
    def initialize(record)
      super()
      @record = record
    end

    def record(result)
      @record.add do
        file, line = result.source_location
        # A spec's name begins with its position in its class.
        position, name = result.name.match(/\A(?:test_(\d{4})_)?(.*)\z/m).captures
        status = result.skipped? ? "skipped" : result.passed? ? "passed" : "failed"
        failure = { kind: result.error? ? "error" : "assertion", message: result.to_s }
        { file: file, order: [line.to_i, position.to_i], names: [result.klass, name],
          status: status, failure: (failure if status == "failed") }
      end
    end
  end

  module MinitestHook
    def run(*)
      return super if IssuedockResults.recording

      record = @issuedock_record = Record.new("Minitest")
      begin
        super
      rescue Exception
        record.complete = false
        raise
      ensure
        record.finish
      end
    end

    def init_plugins(*)
      result = super
      reporter << MinitestReporter.new(@issuedock_record) if @issuedock_record
      @issuedock_reported, @issuedock_record = @issuedock_record || @issuedock_reported, nil
      result
    end

    # Minitest swallows the Interrupt by which a plugin stops at the first failure.
    %i[__run run_all_suites].select { |name| Minitest.respond_to?(name) }.each do |name|
      define_method(name) do |*args|
        super(*args)
      rescue Interrupt
        @issuedock_reported&.complete = false
        raise
      end
    end
  end
end

Minitest.singleton_class.prepend(IssuedockResults::MinitestHook)

# A file that cannot be loaded ends the program before Minitest runs.
at_exit do
  error = $!.is_a?(SystemExit) ? $!.cause : $!
  next if error.nil? || Minitest.reporter || Minitest.instance_variable_get(:@issuedock_reported)

  paths = [error.message[/\A[^:]+/], *error.backtrace_locations&.map(&:absolute_path)].compact
  file = paths.find { |path| path.match?(%r{(_test|_spec|/test_\w+)\.rb\z}) }
  next unless file

  record = IssuedockResults::Record.new("Minitest")
  record.complete = false
  record.add do
    { file: file, names: [], status: "failed", failure: { kind: "load", message: error.message } }
  end
  record.finish
end
