module IssuedockResults
  # Only the first reporter to start is RSpec's own. Later ones belong to tests.
  module RSpecHook
    class << self
      attr_accessor :reporter

      def record
        @record ||= Record.new("RSpec")
      end

      def add(example, status)
        record.add do
          metadata = example.metadata
          groups = example.example_group.parent_groups.reverse.map(&:description)
          { file: metadata[:rerun_file_path], order: metadata[:scoped_id].split(":").map(&:to_i),
            names: groups + [name_of(metadata)], status: status,
            failure: (failure_of(example.exception) if status == "failed") }
        end
      end

      # RSpec names `it { ... }` after its matcher, or after its line number if it never got there.
      def name_of(metadata)
        return metadata[:description] unless metadata[:description_args].first.to_s.empty?

        File.readlines(metadata[:absolute_file_path])[metadata[:line_number] - 1].strip
      end

      def failure_of(error, kind = nil)
        is_assertion = error.class.name.to_s.match?(/Expectation|PendingExampleFixed/)
        { kind: kind || (is_assertion ? "assertion" : "error"),
          message: "#{error.class}: #{error.message}" }
      end
    end

    def start(*)
      RSpecHook.reporter ||= self
      RSpecHook.record
      super
    end

    { passed: "passed", failed: "failed", pending: "skipped" }.each do |event, status|
      define_method("example_#{event}") do |example|
        RSpecHook.add(example, status) if equal?(RSpecHook.reporter)
        super(example)
      end
    end

    # After a file that cannot be loaded, RSpec runs no example at all.
    def notify_non_example_exception(error, context)
      if RSpecHook.reporter.nil? || equal?(RSpecHook.reporter)
        file = context[/while loading (.+)\.\z/i, 1]
        RSpecHook.record.complete = false
        RSpecHook.record.add do
          { file: file, names: file ? [] : [context], status: "failed",
            failure: RSpecHook.failure_of(error, file && "load") }
        end
      end
      super
    end

    def fail_fast_limit_met?
      equal?(RSpecHook.reporter) ? false : super
    end

    def finish
      if equal?(RSpecHook.reporter)
        RSpecHook.record.complete = false if $! || RSpec.world.wants_to_quit
        RSpecHook.record.finish
      end
      super
    end
  end
end

RSpec::Core::Reporter.prepend(IssuedockResults::RSpecHook)
