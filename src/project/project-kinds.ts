import { join } from 'node:path';
import { isFile } from './discover.js';

type Commands = Readonly<Record<string, string>>;

/** A kind of project, recognised by a file in its root. */
export interface ProjectKind {
  readonly name: string;
  readonly markers: readonly string[];
  /** The tasks that it has without a task file. Node's, and its packages, come from package.json instead. */
  readonly tasks: Commands;
  /** What a starter file adds, and what it offers as comments. */
  readonly starterTasks?: Commands;
  readonly suggestedTasks?: Commands;
  /** The steps of the starter lanes. A list within the list is a parallel group. */
  readonly lanes?: Readonly<Record<string, readonly (string | readonly string[])[]>>;
  readonly packages: readonly string[];
  /** Packages that a task gets only if its command mentions them. */
  readonly tools?: readonly string[];
}

const QUICK_CHECK = [['fmt', 'lint'], 'test'];
const COMPILED_LANES = { ci: ['fmt', 'lint', 'test', 'build'], check: QUICK_CHECK };

export const GENERIC: ProjectKind = {
  name: 'generic',
  markers: [],
  tasks: {},
  suggestedTasks: { build: 'make', test: 'make test', lint: 'make lint' },
  packages: [],
};

/** The first that matches wins. */
export const PROJECT_KINDS: readonly ProjectKind[] = [
  {
    name: 'rust',
    markers: ['Cargo.toml'],
    tasks: { build: 'cargo build', test: 'cargo test', lint: 'cargo clippy -- -D warnings', fmt: 'cargo fmt --check' },
    lanes: COMPILED_LANES,
    packages: ['rust'],
  },
  {
    name: 'node',
    markers: ['package.json'],
    tasks: {},
    lanes: { ci: ['lint', 'test', 'build'], check: [['lint', 'test']] },
    packages: [],
  },
  {
    name: 'go',
    markers: ['go.mod'],
    tasks: { build: 'go build ./...', test: 'go test ./...', lint: 'go vet ./...' },
    starterTasks: { fmt: 'gofmt -l .' },
    lanes: COMPILED_LANES,
    packages: ['go'],
  },
  {
    name: 'python',
    markers: ['pyproject.toml', 'setup.py'],
    tasks: { test: 'pytest', lint: 'ruff check .', fmt: 'ruff format --check .' },
    suggestedTasks: { typecheck: 'mypy .' },
    lanes: { ci: ['fmt', 'lint', 'test'], check: QUICK_CHECK },
    packages: ['python', 'python3-pytest'],
    tools: ['ruff', 'uv', 'mypy'],
  },
  {
    name: 'ruby',
    markers: ['Gemfile'],
    tasks: { test: 'bundle exec rake test', lint: 'bundle exec rubocop' },
    starterTasks: { console: 'bundle exec irb' },
    packages: ['ruby', 'ruby-bundler'],
  },
  {
    name: 'java-gradle',
    markers: ['build.gradle', 'build.gradle.kts'],
    tasks: { build: './gradlew build', test: './gradlew test' },
    starterTasks: { lint: './gradlew check' },
    packages: ['jdk'],
  },
  {
    name: 'java-maven',
    markers: ['pom.xml'],
    tasks: { build: 'mvn compile', test: 'mvn test' },
    starterTasks: { lint: 'mvn checkstyle:check' },
    packages: ['maven'],
  },
  {
    name: 'swift',
    markers: ['Package.swift'],
    tasks: { build: 'swift build', test: 'swift test' },
    suggestedTasks: { lint: 'swiftlint' },
    lanes: { ci: ['build', 'test'] },
    packages: ['swiftlang'],
  },
];

export function detectKind(root: string): { kind: ProjectKind; marker?: string } {
  for (const kind of PROJECT_KINDS) {
    const marker = kind.markers.find((name) => isFile(join(root, name)));
    if (marker) return { kind, marker };
  }
  return { kind: GENERIC };
}
