using System.Runtime.CompilerServices;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.SignalR;

/// <summary>The twin of test/differential/probe.ts. A change to one needs the same change in the other.</summary>
public class ProbeHub : Hub
{
    public record Reading(
        string SensorName, DateTime TakenAt, byte[] Raw, long Serial, double Level, string? Note,
        Dictionary<string, int> CountsByRoom);

    static Exception Fault(bool openly) => openly ? new HubException("No luck.") : new Exception("A secret.");

    public override Task OnConnectedAsync() =>
        Context.GetHttpContext()!.Request.Query.TryGetValue("refuse", out var how)
            ? throw Fault(how == "openly")
            : Task.CompletedTask;

    public string Echo(string text) => text;
    public int Add(int a, int b) => a + b;
    public string Greet(string who, string greeting = "Hello") => $"{greeting}, {who}";
    public void Nothing() { }
    public Task Tell(string text) => Clients.Caller.SendAsync("Told", text);
    public void Fail(bool openly) => throw Fault(openly);
    public void Abort() => Context.Abort();
    public Task<string> Ask() => Clients.Caller.InvokeAsync<string>("Question", Context.ConnectionAborted);
    public string User() => Context.UserIdentifier ?? "nobody";

    [Authorize(Roles = "admin")]
    public int Admin(int n) => n;

    public Reading Read() => new(
        "é", new DateTime(2024, 2, 29, 12, 30, 45, 678, DateTimeKind.Utc), [0, 255], (1L << 53) + 1, 0.1, null,
        new() { ["Hall"] = 300, ["attic"] = -70_000 });

    public DateTime Noon() => new(2024, 2, 29, 12, 0, 0, DateTimeKind.Utc);

    public List<object> Cycle()
    {
        List<object> list = [];
        list.Add(list);
        return list;
    }

    public async Task Hang()
    {
        await Tell("hanging");
        await Task.Delay(Timeout.Infinite, Context.ConnectionAborted);
    }

    public IAsyncEnumerable<int> Count(int length) => Enumerable.Range(0, length).ToAsyncEnumerable();
    public IAsyncEnumerable<int>? NoStream() => null;
    public async Task<int> Sum(IAsyncEnumerable<int> numbers) => await numbers.SumAsync();

    public async IAsyncEnumerable<int> CountThenFail(bool openly)
    {
        yield return 0;
        await Task.Yield();
        throw Fault(openly);
    }

    public async IAsyncEnumerable<int> Idle([EnumeratorCancellation] CancellationToken cancelled)
    {
        yield return 0;
        await Task.Delay(Timeout.Infinite, cancelled);
    }
}
