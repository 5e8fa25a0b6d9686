// Prints "N passed, N failed" from the file that `jest --json --outputFile` wrote.
const { existsSync, readFileSync } = require('node:fs');

function count(file) {
  // Without a report, jest died before the end.
  if (!existsSync(file)) return { passed: 0, failed: 1 };
  const { numPassedTests, numFailedTests, testResults } = JSON.parse(readFileSync(file, 'utf8'));
  // A suite that does not load, or whose afterAll throws, fails without a failed test.
  const brokenSuites = testResults.filter(
    (suite) => suite.status === 'failed' && !suite.assertionResults.some((test) => test.status === 'failed'),
  );
  return { passed: numPassedTests, failed: numFailedTests + brokenSuites.length };
}

const { passed, failed } = count(process.argv[2]);
console.log(`${passed} passed, ${failed} failed`);
