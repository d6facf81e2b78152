using System.Collections.Concurrent;
using System.Text.Json;
using Microsoft.AspNetCore.Http.Connections;
using Microsoft.AspNetCore.SignalR.Client;
using Microsoft.Extensions.DependencyInjection;

class Commands
{
    readonly ConcurrentDictionary<int, HubConnection> connections = new();
    readonly ConcurrentDictionary<int, CancellationTokenSource> streams = new();
    readonly ConcurrentDictionary<int, TaskCompletionSource<object?>> questions = new();
    readonly Values values = new();
    int lastQuestion;

    public async Task<object?> Run(Command command)
    {
        var subject = command.Subject;
        var error = command.Error is null ? null : new Exception(command.Error);
        switch (command.Op)
        {
            case "open":
                await Open(subject, command.Options);
                break;
            case "close":
                await connections[subject].StopAsync();
                break;
            case "invoke":
                return await Invoke(connections[subject], command);
            case "send":
                await connections[subject].SendCoreAsync(command.Name, values.Read(command.Args));
                break;
            case "stream":
                await Stream(connections[subject], command);
                break;
            case "scenario":
                return await Scenarios.Run(connections[subject], command.Name);
            case "cancel":
                streams[subject].Cancel();
                break;
            case "upload":
                values.Upload(subject).Writer.TryWrite(values.Read(command.Value));
                break;
            case "endUpload":
                values.Upload(subject).Writer.Complete(error);
                break;
            case "answer":
                if (error is null) questions[subject].SetResult(values.Read(command.Value));
                else questions[subject].SetException(error);
                break;
            default:
                throw new ArgumentException($"There is no command '{command.Op}'.");
        }
        return null;
    }

    Task Open(int id, OpenOptions options)
    {
        var builder = new HubConnectionBuilder().WithUrl(options.Url, http =>
        {
            http.Transports = Enum.Parse<HttpTransportType>(options.Transport);
            http.SkipNegotiation = options.SkipNegotiation;
        });
        if (options.Protocol == "messagepack") builder.AddMessagePackProtocol();
        if (options.StatefulReconnect) builder.WithStatefulReconnect();

        var connection = connections[id] = builder.Build();
        connection.Closed += async error => Output.Write(new { kind = "closed", id, error = error?.Message });
        // Every client member of the reference hub takes one string.
        foreach (var (name, returns) in options.Handlers)
        {
            if (returns) connection.On<string, object?>(name, text => Ask(id, name, text));
            else connection.On<string>(name, text => Output.Write(new { kind = "call", id, name, value = text }));
        }
        return connection.StartAsync();
    }

    Task<object?> Ask(int id, string name, string text)
    {
        var question = Interlocked.Increment(ref lastQuestion);
        var answer = questions[question] = new(TaskCreationOptions.RunContinuationsAsynchronously);
        Output.Write(new { kind = "call", id, name, value = text, question });
        return answer.Task;
    }

    async Task<object?> Invoke(HubConnection connection, Command command)
    {
        var args = values.Read(command.Args);
        if (!command.Name.StartsWith("roundTrip")) return await connection.InvokeCoreAsync<object?>(command.Name, args);
        var model = await connection.InvokeCoreAsync(command.Name, args[0]!.GetType(), args);
        return JsonSerializer.SerializeToElement(model, Output.ModelOptions);
    }

    async Task Stream(HubConnection connection, Command command)
    {
        var cancel = streams[command.Id] = new();
        var items = await connection.StreamAsChannelCoreAsync<object>(command.Name, values.Read(command.Args), cancel.Token);
        await foreach (var value in items.ReadAllAsync()) Output.Write(new { kind = "item", command.Id, value });
    }
}
